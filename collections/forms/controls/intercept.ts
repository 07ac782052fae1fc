// Puts a control between each standard form binding and a field. A binding on any other value is left as it is.
import { ko } from '../../../src/knockout.js'
import { stateOfField, type FieldState } from '../../rows/field.js'
import { Checkable } from './checkable.js'
import type { Bindings, Control, FormElement } from './control.js'
import { watchForLostTyping } from './lost-typing.js'
import { Select } from './select.js'
import { TextInput } from './text-input.js'

type Accessor = (...value: unknown[]) => unknown
type Method = (element: FormElement, accessor: Accessor, bindings: Bindings, ...rest: unknown[]) => unknown
type Params = { $element: FormElement; valueAccessor: Accessor; allBindings: Bindings }
/** TKO has some bindings as classes. */
type Handler = { init?: Method; update?: Method } | (new (params: Params) => object)

const intercepted = new WeakSet<object>()
/** Among Knockout's own data on an element, so that `cleanNode` forgets it too. */
const CONTROL = 'knockout-depot control'
const controlOf = (element: Element): Control | undefined => ko.utils.domData.get(element, CONTROL)

export function interceptFormBindings(): void {
  const handlers = ko.bindingHandlers as unknown as Record<string, Handler | undefined>
  for (const name of ['value', 'textInput', 'textinput', 'checked', 'selectedOptions', 'options']) {
    const handler = handlers[name]
    if (!handler || intercepted.has(handler)) continue
    if (typeof handler === 'function') handlers[name] = subclass(handler, name)
    else {
      const { init, update } = handler
      if (init && name !== 'options') handler.init = wrap(init, name)
      if (update) handler.update = name === 'options' ? wrapOptions(update) : wrap(update, name)
    }
    intercepted.add(handlers[name] as Handler)
  }
}

function subclass(Original: new (params: Params) => object, name: string): Handler {
  return class extends Original {
    constructor(params: Params) {
      super({ ...params, ...adapt(name, params) })
      watchForLostTyping(
        name,
        params.$element,
        params.valueAccessor,
        (params as { $context?: unknown }).$context,
      )
    }
  }
}

function wrap(method: Method, name: string): Method {
  return function (this: unknown, $element, accessor, bindings, ...rest) {
    const { valueAccessor, allBindings } = adapt(name, {
      $element,
      valueAccessor: accessor,
      allBindings: bindings,
    })
    watchForLostTyping(name, $element, accessor, rest[1])
    return method.call(this, $element, valueAccessor, allBindings, ...rest)
  }
}

function wrapOptions(update: Method): Method {
  return function (this: unknown, element, accessor, bindings, ...rest) {
    const control = controlOf(element)
    const draw = (): unknown => update.call(this, element, accessor, bindings, ...rest)
    return control instanceof Select ? control.whileOptionsChange(draw) : draw()
  }
}

function adapt(name: string, { $element, valueAccessor, allBindings }: Params): Omit<Params, '$element'> {
  const controlFor = (value: unknown): Control | undefined => {
    const field = stateOfField(value)
    if (!field) return undefined
    return ko.ignoreDependencies(() => {
      const control = controlOf($element) ?? createControl(name, $element, field, allBindings)
      if (control) ko.utils.domData.set($element, CONTROL, control)
      if (control && control.field !== field) control.moveTo(field)
      return control
    })
  }
  if (isOnlyAValue(name, $element)) return { valueAccessor, allBindings }
  const accessor: Accessor = (...written) => {
    const value = valueAccessor()
    const control = controlFor(value)
    if (!written.length) return control?.observable ?? value
    return control ? control.observable(written[0]) : valueAccessor(...written)
  }
  // The control's own listeners must come before the binding's.
  ko.ignoreDependencies(accessor)
  const isSelect = name === 'value' && $element.tagName === 'SELECT' && typeof allBindings?.get === 'function'
  if (!isSelect) return { valueAccessor: accessor, allBindings }
  const get = (other: string): unknown =>
    other === 'valueAllowUnset' && controlFor(valueAccessor()) ? true : allBindings.get(other)
  return { valueAccessor: accessor, allBindings: Object.assign(() => allBindings(), allBindings, { get }) }
}

/** On a radio or a checkbox, `value` only says what `checked` is to write. */
function isOnlyAValue(name: string, { type }: FormElement): boolean {
  return name === 'value' && /checkbox|radio|file/.test(type)
}

function createControl(
  name: string,
  element: FormElement,
  field: FieldState,
  bindings: Bindings,
): Control | undefined {
  if (name === 'checked') return new Checkable(element as HTMLInputElement, field, bindings)
  if (element.tagName !== 'SELECT') return new TextInput(element as HTMLInputElement, field)
  if (bindings?.get?.('valueAllowUnset') === false) return undefined
  return new Select(element as HTMLSelectElement, field, name === 'selectedOptions')
}
