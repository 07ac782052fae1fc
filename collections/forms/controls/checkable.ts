import { ko } from '../../../src/knockout.js'
import type { FieldState } from '../../rows/field.js'
import { choose, listIn, standsFor, withChoices } from './choices.js'
import { Control, type Bindings } from './control.js'

/** Equals no radio's value. */
const OTHER = Object.freeze({})

/** A radio or a checkbox. */
export class Checkable extends Control<HTMLInputElement> {
  private readonly isForList: boolean

  constructor(
    element: HTMLInputElement,
    field: FieldState,
    private readonly bindings: Bindings,
  ) {
    super(element, field)
    this.isForList = element.type === 'checkbox' && field.type() === 'array'
    for (const type of ['click', 'change']) this.listen(type, () => this.touch())
  }

  protected show(value: unknown): unknown {
    const choice = this.choice()
    if (this.isForList)
      return listIn(value).some((item) => standsFor(choice, item, this.field)) ? [choice] : []
    if (this.isTick()) return typeof value === 'string' ? !/^(|0|false)$/.test(value) : !!value
    if (standsFor(choice, value, this.field)) return choice
    return this.element.type === 'radio' ? OTHER : undefined
  }

  protected take(shown: unknown): void {
    const { field, element } = this
    if (!this.takeTouch()) return
    const choice = this.choice()
    if (this.isForList) field.observable(withChoices(field, [choice], element.checked ? [choice] : []))
    else if (this.isTick())
      field.observable(field.type() === 'number' ? Number(element.checked) : element.checked)
    else choose(field, shown)
    // If it was refused, the mark goes back, also on the other radios of the group.
    if (field.observable.peek() !== field.written) field.redraw()
  }

  private isTick(): boolean {
    return this.element.type === 'checkbox' && !this.bindings.has('checkedValue')
  }

  private choice(): unknown {
    const { bindings, element } = this
    const name = ['checkedValue', 'value'].find((each) => bindings.has(each))
    return name ? ko.unwrap(bindings.get(name)) : element.value
  }
}
