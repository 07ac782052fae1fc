import type { Dictionary } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import { ko } from '../../../src/knockout.js'
import { holderOf } from '../../rows/field.js'
import type { FormElement } from './control.js'

const watched = new WeakSet<Element>()

/**
 * The items of an array that is not one of the collection's lists are frozen plain objects, so a binding to one of their
 * properties cannot write. Knockout would say nothing.
 */
export function watchForLostTyping(
  name: string,
  element: FormElement,
  accessor: () => unknown,
  context: unknown,
): void {
  const { $data, ...named } = { ...(context as Dictionary) }
  const items = [$data, ...Object.keys(named).flatMap((each) => (each[0] === '$' ? [] : [named[each]]))]
  const field = items.map(holderOf).find(Boolean)
  // On a radio or a checkbox, the item may only be what is on offer.
  const isOffer = /checkbox|radio/.test(element.type) && name === 'value'
  if (!field || isOffer || watched.has(element) || ko.isObservable(ko.ignoreDependencies(accessor))) return
  watched.add(element)
  const check = (): void => {
    // The app may have a handler of its own, which has replaced the item by now.
    if (![field.observable.peek()].flat().some((item) => items.includes(item))) return
    const advice = `Give the collection lists: { ${JSON.stringify(field.name)}: 'id' }.`
    const error = new DepotError(
      'READ_ONLY',
      `What was typed into an item of "${field.name}" cannot be saved. ${advice}`,
    )
    field.owner.reportLost(field, error)
    field.owner.rows.report(error)
  }
  // After all the bindings of the element have added their own listeners.
  queueMicrotask(() => element.addEventListener('change', check))
}
