import { ko } from '../../../src/knockout.js'
import type { FieldState } from '../../rows/field.js'
import { choose, listIn, standsFor, withChoices } from './choices.js'
import { Control } from './control.js'

/** Equals no option, so that none is selected. */
const NOT_ON_OFFER = Object.freeze({})

export class Select extends Control<HTMLSelectElement> {
  /** While the `options` binding runs, a `change` event is of its making. */
  private isRedrawing = false
  private isReplacing = false
  /** Options also come from `foreach`, and from code. */
  private readonly observer = new MutationObserver(() => this.redraw())

  constructor(
    element: HTMLSelectElement,
    field: FieldState,
    private readonly isMultiple: boolean,
  ) {
    super(element, field)
    this.observer.observe(element, { childList: true, subtree: true, attributeFilter: ['value'] })
    this.listen('change', () => {
      // Knockout also fires this event when it has replaced the one option that was selected.
      const records = this.observer.takeRecords()
      const removed = records.flatMap(({ removedNodes }) => [...removedNodes] as HTMLOptionElement[])
      if (records.length) queueMicrotask(() => this.redraw())
      this.isReplacing ||= removed.some(({ selected }) => selected)
      if (!this.isRedrawing && !this.isReplacing) this.touch()
    })
  }

  whileOptionsChange(draw: () => unknown): void {
    this.isRedrawing = true
    try {
      draw()
    } finally {
      this.isRedrawing = false
      this.observer.takeRecords()
    }
    ko.ignoreDependencies(() => this.redraw())
  }

  override redraw(): void {
    this.isReplacing = false
    super.redraw()
  }

  protected show(value: unknown): unknown {
    const wanted = this.isMultiple ? listIn(value) : [value]
    const chosen = this.offered().filter((choice) =>
      wanted.some((item) => standsFor(choice, item, this.field)),
    )
    if (this.isMultiple) return chosen
    return chosen.length ? chosen[0] : NOT_ON_OFFER
  }

  protected take(shown: unknown): void {
    const { field } = this
    if (!this.takeTouch()) return
    if (this.isMultiple) field.observable(withChoices(field, this.offered(), listIn(shown)))
    else if (this.element.selectedIndex >= 0 && !standsFor(shown, field.observable.peek(), field))
      choose(field, shown)
    // If it was refused, the select shows what is stored.
    this.redraw()
  }

  private offered(): unknown[] {
    return [...this.element.options].map((option): unknown => ko.selectExtensions.readValue(option))
  }
}
