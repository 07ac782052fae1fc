import { equal } from '../../src/data/equal.js'
import { typeAt, typeOf, type FieldType, type FieldTypes } from '../../src/data/field-types.js'
import { isItemPart } from '../../src/data/item-paths.js'
import { declaredName } from '../../src/data/lists.js'
import { getAt, isPlain } from '../../src/data/objects.js'
import { dayOf, startOfDay } from '../../src/data/text-values.js'
import type { DepotError } from '../../src/errors.js'
import { ko, type Observable, type Writable } from '../../src/knockout.js'
import { Signal } from '../../src/signal.js'
import type { Doc } from '../../src/stream/commit.js'
import { notifyOnCommit } from '../../src/stream/notify-on-commit.js'
import type { DocumentBuilder } from '../documents/builder.js'
import type { Subscriptions } from '../queries/subscriptions/subscriptions.js'
import { fromText, withTextsRead } from './from-text.js'
import type { Words } from './messages.js'

/** What a field needs of its collection. */
export interface FieldSource {
  readonly subscriptions: Subscriptions
  readonly builder: DocumentBuilder
  readonly declared: FieldTypes
  readonly words: Words
  readonly report: (error: unknown) => void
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
  /** Whether a field's error is shown before the user has left it, as after a try to save. Is tracked. */
  insistsOn(path: readonly string[]): boolean
  /** Whether the items on a path are still there. */
  reaches(path: readonly string[]): boolean
  /** Tells of typing that has nowhere to go. */
  reportLost(field: FieldState, error: DepotError): void
}

/** On a field's observable. A WeakMap would cost every page turn a good deal in garbage collection. */
const STATE: unique symbol = Symbol('field')

export function stateOfField(value: unknown): FieldState | undefined {
  return (value as { [STATE]?: FieldState } | null | undefined)?.[STATE]
}

/** Each is made on first use. knockout.validation assigns an `error` of its own, and then writes to whatever is there. */
const MEMBERS: PropertyDescriptorMap = Object.fromEntries(
  (['error', 'message', 'asDate'] as const).map((name) => [
    name,
    {
      get(this: object) {
        return stateOfField(this)?.member(name)
      },
      set: () => undefined,
      configurable: true,
    },
  ]),
)

/** The field that has handed out each item of an array which is not one of the collection's lists. */
const holders = new WeakMap<object, FieldState>()

export function holderOf(item: unknown): FieldState | undefined {
  return holders.get(item as object)
}

/** Has the form bindings take another observable for a field. */
export function standIn(observable: object, field: object): void {
  Object.defineProperties(Object.assign(observable, { [STATE]: stateOfField(field) }), MEMBERS)
}

/** One path of a row's or a draft's document. */
export class FieldState {
  readonly observable: Writable<unknown>

  /** What its last write left there, before any subscriber had its say, and how many writes there have been. */
  written: unknown
  writes = 0
  /** Made when it first shows an array, which a binding may change in place. */
  private refused: Signal | undefined
  private last: { stored: unknown; shown: unknown } | undefined
  private lastType: FieldType | undefined
  private members: Partial<Record<'error' | 'message' | 'asDate', Writable<unknown>>> | undefined
  private left: Observable<boolean> | undefined
  /** Set while a write from a text input is under way. */
  private language: string | undefined

  /** `ruleError` is where knockout.validation's verdict goes. */
  constructor(
    readonly owner: Owner,
    readonly path: readonly string[],
    private readonly ruleError = (): Writable<string | null> => ko.observable(null),
  ) {
    const field: ko.PureComputed<unknown> & { [STATE]?: FieldState } = ko.pureComputed({
      read: () => this.read(),
      write: (input: unknown) => {
        this.writes++
        ko.ignoreDependencies(() => owner.write(this, input, () => this.convert(input)))
      },
    })
    field.equalityComparer = Object.is
    this.observable = notifyOnCommit(owner.rows.subscriptions.stream, field, true)
    Object.defineProperties(field, MEMBERS)
    field[STATE] = this
  }

  /** Its path without the items, as `fields` has it. */
  get name(): string {
    return this.path.filter((part) => !isItemPart(part)).join('.')
  }

  /** The type that text takes here. `hint` counts where nothing else tells. */
  type(hint?: FieldType): FieldType | undefined {
    const { owner, path } = this
    this.lastType = typeOf(getAt(owner.doc, path)) ?? this.lastType
    this.lastType = owner.rows.typeAt(path, this.lastType) ?? hint
    return this.lastType
  }

  /** Writes what a person has typed in a language. */
  enter(text: unknown, language: string | undefined): void {
    this.language = language
    try {
      this.observable(text)
    } finally {
      this.language = undefined
    }
  }

  /** Whether the user has been in it and left it. */
  get wasLeft(): Observable<boolean> {
    this.left ??= ko.observable(false)
    return this.left
  }

  /** Makes its bindings draw the value again, although it is unchanged. */
  redraw(): void {
    this.last = undefined
    this.refused?.fire()
    this.observable.notifySubscribers(this.observable())
  }

  private read(): unknown {
    const { rows } = this.owner
    this.refused?.track()
    const stored = this.owner.valueAt(this.path)
    // A line that has been removed stays readable, so that its bindings do not fail on their way off the page.
    if (this.last && stored === undefined && !this.owner.reaches(this.path)) return this.last.shown
    this.lastType = typeOf(getAt(this.owner.doc, this.path)) ?? this.lastType
    if (!this.last || !equal(this.last.stored, stored)) {
      // `checked` changes the array that it reads, and then writes it back.
      const value =
        rows.builder.expose(stored) ?? (typeAt(rows.declared, this.name) === 'array' ? [] : stored)
      this.last = { stored, shown: Array.isArray(value) ? this.handOut(value) : value }
    }
    return this.last.shown
  }

  private handOut(items: readonly unknown[]): unknown[] {
    this.refused ??= new Signal()
    this.refused.track()
    for (const item of items) if (isPlain(item)) holders.set(item, this)
    return [...items]
  }

  private convert(input: unknown): unknown {
    const { language, name, path } = this
    const { builder, declared } = this.owner.rows
    // A subscriber may write to this field in its turn.
    this.language = undefined
    if (typeof input === 'string' || typeof input === 'boolean')
      return fromText(input, this.type(), name, language)
    if (input instanceof Date) return this.type() === 'day' && !Number.isNaN(+input) ? dayOf(input) : input
    const isWhole = Array.isArray(input) || isPlain(input)
    return isWhole ? withTextsRead(builder.copyValue(path, input), declaredName(path), declared) : input
  }

  member(name: 'error' | 'message' | 'asDate'): Writable<unknown> {
    this.members ??= {}
    this.members[name] ??= notifyOnCommit(this.owner.rows.subscriptions.stream, this.createMember(name), true)
    return this.members[name]
  }

  private createMember(name: 'error' | 'message' | 'asDate'): Writable<unknown> {
    const { owner, path, observable } = this
    if (name === 'message')
      return ko.pureComputed(() => (this.wasLeft() || owner.insistsOn(path) ? this.member('error')() : null))
    if (name === 'asDate') {
      const read = (): unknown => {
        const value = observable()
        return (typeof value === 'string' ? startOfDay(value) : value) ?? null
      }
      return Object.assign(ko.pureComputed({ read, write: observable }), { equalityComparer: equal })
    }
    const byRule = this.ruleError()
    return ko.pureComputed({
      read: (): unknown => owner.errorAt(path) ?? byRule(),
      write: (message) => byRule(message as string | null),
    })
  }
}
