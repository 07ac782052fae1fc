import { equal } from '../../../src/data/equal.js'
import type { FieldType } from '../../../src/data/field-types.js'
import { isPosition } from '../../../src/data/lists.js'
import { localNumber } from '../../../src/data/local-numbers.js'
import { readDate } from '../../../src/data/text-values.js'
import type { FieldState } from '../../rows/field.js'
import { Control } from './control.js'

const TYPES: Partial<Record<string, FieldType>> = {
  number: 'number',
  range: 'number',
  date: 'date',
  'datetime-local': 'date',
}

/** The inputs in which a person writes a number as text. Any other has it in the form that programs use. */
const FOR_TEXT = /^(text|search|tel|textarea)$/

/** The input in which each field was last typed. Typing may replace it, if it is inside a plain item of an array. */
const typedIn = new WeakMap<FieldState, { element: HTMLInputElement; text: string; caret: number | null }>()

/** An input or a text area. */
export class TextInput extends Control<HTMLInputElement> {
  /** Set from the first keystroke until the focus leaves. It holds the field's value when it was last seen. */
  private typing: { value: unknown } | undefined
  private ownWrite = 0

  constructor(element: HTMLInputElement, field: FieldState) {
    super(element, field)
    this.listen('input', () => {
      if (element === (element.getRootNode() as Document).activeElement) this.noteTyping()
    })
    if (typedIn.has(field)) queueMicrotask(() => this.takeOverFocus())
    this.listen('blur', () => {
      const wasTyping = this.typing
      this.typing = undefined
      queueMicrotask(() => element.isConnected && typedIn.delete(this.field))
      // Refused text stays to be corrected.
      if (wasTyping && !this.field.owner.errorAt(this.field.path)) this.redraw()
    })
  }

  override moveTo(field: FieldState): void {
    this.typing = undefined
    super.moveTo(field)
  }

  private noteTyping(): void {
    const { element, field } = this
    this.typing = { value: field.observable.peek() }
    typedIn.set(field, { element, text: element.value, caret: element.selectionStart })
  }

  private takeOverFocus(): void {
    const { element, field } = this
    const last = typedIn.get(field)
    const { activeElement, body } = element.ownerDocument
    if (!last || last.element.isConnected || activeElement !== body || !field.path.some(isPosition)) return
    element.focus()
    element.value = last.text
    if (last.caret !== null) element.setSelectionRange(last.caret, last.caret)
    this.noteTyping()
  }

  private get language(): string | undefined {
    const { element } = this
    if (!FOR_TEXT.test(element.type)) return undefined
    return element.closest('[lang]')?.getAttribute('lang') || navigator.language
  }

  protected show(value: unknown): unknown {
    const { typing, field, element } = this
    const isOurs = field.writes === this.ownWrite && equal(value, field.written)
    // What the user is typing gives way only to the page's own code.
    if (typing && (equal(value, typing.value) || isOurs || field.owner.hasNews)) {
      typing.value = value
      return element.value
    }
    this.typing = undefined
    return this.textOf(value)
  }

  protected take(text: unknown): void {
    const { field, element } = this
    const type = field.type(TYPES[element.type])
    const value = field.observable.peek()
    this.ownWrite = field.writes + 1
    const isShown = text === String((this.textOf(value) as string | undefined) ?? '')
    // Half a date or number reads as empty, and must not clear the field.
    if (element.validity?.badInput) {
      if (type === TYPES[element.type]) field.observable('…')
    } else if (!isShown) field.enter(text, this.language)
    // The text that is shown would cost a date its seconds, and turn a missing value into an empty one.
    else if (field.owner.errorAt(field.path)) field.observable(value)
    if (field.writes < this.ownWrite) this.ownWrite = 0
  }

  private textOf(value: unknown): unknown {
    const { type, step } = this.element
    const language = typeof value === 'string' ? undefined : this.language
    if (language && (typeof value === 'number' || typeof value === 'bigint'))
      return localNumber(value, language)
    if (language && value instanceof Date)
      return value.toISOString().replace('T00:00:00.000Z', '').replace('.000Z', 'Z')
    if (TYPES[type] !== 'date') return value
    const date = typeof value === 'string' && /Z$|[+-]\d\d:\d\d$/.test(value) ? readDate(value) : value
    if (!(date instanceof Date))
      return type === 'date' && typeof value === 'string' ? value.slice(0, 10) : value
    if (type === 'date') return date.toISOString().slice(0, 10)
    const local = new Date(+date - date.getTimezoneOffset() * 60_000).toISOString()
    // Seconds would make the input invalid, unless its step allows them.
    return local.slice(0, (step === 'any' || Number(step) % 60) && date.getSeconds() ? 19 : 16)
  }
}
