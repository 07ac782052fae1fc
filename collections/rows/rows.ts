import { typeAt, typeOf, type FieldType, type FieldTypes } from '../../src/data/field-types.js'
import { isItemPart } from '../../src/data/item-paths.js'
import { declaredName, type Lists } from '../../src/data/lists.js'
import { getAt, type Dictionary } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import type { FormerKeys } from '../../src/keys/former-keys.js'
import { ko } from '../../src/knockout.js'
import type { Demand } from '../../src/runtime/demand.js'
import type { SyncLink } from '../../src/runtime/mounted.js'
import type { Doc, DocumentChange, Key } from '../../src/stream/commit.js'
import type { DocumentBuilder } from '../documents/builder.js'
import type { Subscriptions } from '../queries/subscriptions/subscriptions.js'
import { itemsAt } from '../queries/values/path.js'
import { wordsFrom, type Messages, type Words } from './messages.js'
import type { RecordSource, Unstored, Writes } from './record.js'
import { RowState } from './row.js'

/** The rows of a collection: one for each key, for as long as anybody holds it. */
export class Rows implements RecordSource {
  readonly names: Set<string>
  readonly declared: FieldTypes
  readonly lists: Lists | undefined
  readonly words: Words
  /** Set by the plugin that syncs the collection. */
  readonly sync = ko.observable<SyncLink>()

  hasNews = false
  /** Goes up when a row is given another key, after which a key may stand for another row. */
  rekeyings = 0
  private readonly states = new Map<Key, WeakRef<RowState>>()
  private sweepAt = 1024
  private readonly seenTypes = new Map<string, FieldType>()
  /** The field names of the last document seen. Most have the same, which is quicker to check than the set. */
  private readonly lastNames: string[] = []

  constructor(
    readonly subscriptions: Subscriptions,
    readonly builder: DocumentBuilder,
    readonly formerKeys: FormerKeys,
    { fields = {}, lists, messages }: { fields?: FieldTypes; lists?: Lists; messages?: Messages },
    readonly report: (error: unknown) => void,
    readonly writes: Writes,
    readonly unstored: Unstored,
  ) {
    this.declared = fields
    this.lists = lists
    this.words = wordsFrom(messages)
    this.names = new Set(Object.keys({ ...fields, ...lists }).map((path) => path.split('.')[0]))
  }

  /** There if the table stays on a server. Is tracked until that is known. */
  demand(): Demand | undefined {
    return (this.sync.peek() ?? this.sync())?.demand
  }

  /** Refuses a call that needs the whole table, if that is not here. A call that reads passes its options. */
  checkWhole(call: string, options?: Dictionary): void {
    if (!this.sync.peek()?.demand || ko.unwrap(options?.cached)) return
    const advice = options
      ? 'Use a view or load, or pass cached: true to work on what is here.'
      : 'Write its documents by key.'
    throw new DepotError(
      'PARTIAL',
      `${call} needs all of "${this.builder.name}", which is loaded on demand. ${advice}`,
    )
  }

  rowOf(doc: Doc): object {
    return this.stateOf(doc).proxy
  }

  /** The row for a key, if anybody holds one. */
  known(key: Key): RowState | undefined {
    return this.states.get(key)?.deref()
  }

  stateOf(doc: Doc): RowState {
    const key = this.builder.keyOf(doc)
    let state = this.known(key)
    if (!state) {
      if (this.states.size >= this.sweepAt) this.sweep()
      state = new RowState(this, key, doc)
      this.states.set(key, new WeakRef(state))
    }
    return state
  }

  follow(changes: readonly DocumentChange[]): void {
    const { lastNames } = this
    for (const { key, after, movedFrom } of changes) {
      let position = 0
      for (const name in after) {
        if (lastNames[position] !== name) {
          lastNames[position] = name
          this.names.add(name)
        }
        position++
      }
      if (movedFrom !== undefined) this.move(movedFrom, key)
      if (after && this.states.size) this.known(key)?.show(after)
    }
  }

  revert(changes: readonly DocumentChange[]): void {
    for (const { key, movedFrom } of changes) if (movedFrom !== undefined) this.move(key, movedFrom)
    for (const { key, before } of changes) if (before) this.known(key)?.show(before)
  }

  typeAt(path: readonly string[], rowType: FieldType | undefined): FieldType | undefined {
    const name = path.filter((part) => !isItemPart(part)).join('.')
    const type =
      typeAt(this.declared, name) ??
      rowType ??
      typeOf(this.sampleAt(path)) ??
      this.seenTypes.get(name) ??
      typeOf(this.unstored.sampleKey(name))
    if (type) this.seenTypes.set(name, type)
    return type
  }

  sampleAt(path: readonly string[]): unknown {
    if (path.some(isItemPart)) {
      const inAnyItem = (doc: Doc | undefined): unknown =>
        doc && itemsAt(doc, declaredName(path).split('.')).find(typeOf)
      return inAnyItem(this.subscriptions.table.docs.find((doc) => inAnyItem(doc) !== undefined))
    }
    return getAt(
      this.subscriptions.table.docs.find((doc) => typeOf(getAt(doc, path))),
      path,
    )
  }

  private move(from: Key, to: Key): void {
    const reference = this.states.get(from)
    if (!reference?.deref()) return
    this.rekeyings++
    reference.deref()?.moveTo(to)
    this.states.delete(from)
    this.states.set(to, reference)
  }

  /** Drops the entries of collected rows. The next sweep waits until the map has doubled. */
  private sweep(): void {
    for (const [key, reference] of this.states) if (!reference.deref()) this.states.delete(key)
    this.sweepAt = Math.max(1024, this.states.size * 2)
  }
}
