import { equal } from '../../src/data/equal.js'
import { typeOf, type FieldType } from '../../src/data/field-types.js'
import { getAt } from '../../src/data/objects.js'
import { ko, type Writable } from '../../src/knockout.js'
import { Signal } from '../../src/signal.js'
import type { Doc } from '../../src/stream/commit.js'
import { notifyOnCommit } from '../../src/stream/notify-on-commit.js'
import type { DocumentBuilder } from '../documents/builder.js'
import type { Subscriptions } from '../queries/subscriptions/subscriptions.js'
import { fromText } from './from-text.js'

/** What a field needs of its collection. */
export interface FieldSource {
  readonly subscriptions: Subscriptions
  readonly builder: DocumentBuilder
  declaredType(path: string): FieldType | undefined
  /** The type that text takes in a field: as declared, else as this row last had it, else as others do. */
  typeAt(path: readonly string[], rowType: FieldType | undefined): FieldType | undefined
  /** A value that some document has at a path. */
  sampleAt(path: readonly string[]): unknown
}

/** A row or a draft, as its fields see it. */
export interface Owner {
  readonly rows: FieldSource
  /** The stored document, or what a new one starts from. */
  readonly doc: Doc
  /** Whether the last change to the document came from a server or another tab. */
  readonly hasNews: boolean
  /** Is tracked. */
  valueAt(path: readonly string[]): unknown
  /** `convert` gives the value to write, or throws. */
  write(field: FieldState, input: unknown, convert: () => unknown): void
  /** Is tracked. */
  errorAt(path: readonly string[]): string | null
}

const states = new WeakMap<object, FieldState>()

export function stateOfField(value: unknown): FieldState | undefined {
  return states.get(value as object)
}

/** It is made on first use. knockout.validation assigns an `error` of its own, and then writes to whatever is there. */
const ERROR: PropertyDescriptor = {
  get(this: object) {
    return states.get(this)?.errorObservable()
  },
  set: () => undefined,
  configurable: true,
}

/** Has the form bindings take another observable for a field. */
export function standIn(observable: object, field: object): void {
  states.set(observable, states.get(field) as FieldState)
}

/** One path of a row's or a draft's document. */
export class FieldState {
  readonly observable: Writable<unknown>
  readonly name: string
  /** What its last write left there, before any subscriber had its say, and how many writes there have been. */
  written: unknown
  writes = 0
  private readonly refused = new Signal()
  private last: { stored: unknown; shown: unknown } | undefined
  private lastType: FieldType | undefined
  private error: Writable<string | null> | undefined

  /** `ruleError` is where knockout.validation's verdict goes. */
  constructor(
    readonly owner: Owner,
    readonly path: readonly string[],
    private readonly ruleError = (): Writable<string | null> => ko.observable(null),
  ) {
    this.name = path.join('.')
    const field = ko.pureComputed({
      read: () => this.read(),
      write: (input: unknown) => {
        this.writes++
        ko.ignoreDependencies(() => owner.write(this, input, () => this.convert(input)))
      },
    })
    field.equalityComparer = Object.is
    this.observable = notifyOnCommit(owner.rows.subscriptions.stream, field, true)
    Object.defineProperty(field, 'error', ERROR)
    states.set(field, this)
  }

  /** The type that text takes here. `hint` counts where nothing else tells. */
  type(hint?: FieldType): FieldType | undefined {
    const { owner, path } = this
    this.lastType = typeOf(getAt(owner.doc, path)) ?? this.lastType
    this.lastType = owner.rows.typeAt(path, this.lastType) ?? hint
    return this.lastType
  }

  /** Makes its bindings draw the value again, although it is unchanged. */
  redraw(): void {
    this.last = undefined
    this.refused.fire()
    this.observable.notifySubscribers(this.observable())
  }

  private read(): unknown {
    const { rows } = this.owner
    this.refused.track()
    const stored = this.owner.valueAt(this.path)
    this.lastType = typeOf(getAt(this.owner.doc, this.path)) ?? this.lastType
    if (!this.last || !equal(this.last.stored, stored)) {
      // `checked` changes the array that it reads, and then writes it back.
      const value = rows.builder.expose(stored) ?? (rows.declaredType(this.name) === 'array' ? [] : stored)
      this.last = { stored, shown: Array.isArray(value) ? [...(value as unknown[])] : value }
    }
    return this.last.shown
  }

  private convert(input: unknown): unknown {
    const isFromForm = typeof input === 'string' || typeof input === 'boolean'
    return isFromForm ? fromText(input, this.type(), this.name) : input
  }

  errorObservable(): Writable<string | null> {
    if (this.error) return this.error
    const byRule = this.ruleError()
    this.error = ko.pureComputed({
      read: () => this.owner.errorAt(this.path) ?? byRule(),
      write: (message: string | null) => byRule(message),
    })
    return notifyOnCommit(this.owner.rows.subscriptions.stream, this.error, true)
  }
}
