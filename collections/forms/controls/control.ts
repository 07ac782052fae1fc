import { ko, type Writable } from '../../../src/knockout.js'
import { Signal } from '../../../src/signal.js'
import type { FieldState } from '../../rows/field.js'

export type FormElement = HTMLInputElement | HTMLSelectElement

export interface Bindings {
  (): unknown
  get(name: string): unknown
  has(name: string): boolean
}

const VALIDATION = ['rules', 'isValid', 'isModified', 'isValidating', 'error']

/** What a standard binding sees in the place of a field: the value in the form that its element needs. */
export abstract class Control<E extends FormElement = FormElement> {
  readonly observable: Writable<unknown>
  /** Whether the user has just done something that the binding has not written yet. */
  private isTouched = false
  private readonly changed = new Signal()

  constructor(
    protected readonly element: E,
    public field: FieldState,
  ) {
    this.observable = ko
      .pureComputed({
        read: () => {
          this.changed.track()
          return this.show(this.field.observable())
        },
        write: (value: unknown) => ko.ignoreDependencies(() => this.take(value)),
      })
      .extend({ notify: 'always' })
    // If knockout.validation has been loaded first, its bindings get this observable in the place of the field.
    for (const name of VALIDATION)
      Object.defineProperty(this.observable, name, {
        get: (): unknown => Reflect.get(this.field.observable, name),
      })
    Object.assign(this.observable, {
      extend: (rules: object): unknown => this.field.observable.extend(rules as never),
    })
    this.listen('blur', () => void this.field.wasLeft(true))
  }

  protected abstract show(value: unknown): unknown
  protected abstract take(shown: unknown): void

  redraw(): void {
    this.changed.fire()
  }

  /** For a binding such as `value: chosen().name`. */
  moveTo(field: FieldState): void {
    this.field = field
    this.redraw()
  }

  /** By way of Knockout, so that events which jQuery plugins trigger are heard too. */
  protected listen(type: string, listener: () => void): void {
    ko.utils.registerEventHandler(this.element, type, listener)
    // A binding that had no field at first has added its own listener before that one.
    this.element.addEventListener(type, listener, true)
  }

  protected touch(): void {
    this.isTouched = true
    setTimeout(() => {
      this.isTouched = false
    })
  }

  /** Bindings also write when they draw. Only the write that follows a touch is an edit. */
  protected takeTouch(): boolean {
    const { isTouched } = this
    this.isTouched = false
    return isTouched
  }
}
