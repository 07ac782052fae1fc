import { entryOf } from '../../../src/data/objects.js'
import type { Doc, Key } from '../../../src/stream/commit.js'
import { BinaryIndex } from './binary-index.js'
import { TextColumn } from './text-column.js'
import { UniqueIndex } from './unique-index.js'
import { ReferenceIndex } from './reference-index.js'

interface WriteListener {
  noteWrite(slot: number, before: Doc | undefined, after: Doc | undefined): void
}

/** The documents of a collection, each in a numbered slot, and the indexes over those slots. */
export class Table {
  /** A freed slot is reused rather than closed up, so no index is ever renumbered. */
  docs: (Doc | undefined)[] = []
  slots = new Map<Key, number>()
  /** The key field has one too. An index costs nothing until a query uses it. */
  readonly indexes = new Map<string, BinaryIndex>()
  readonly uniques: readonly UniqueIndex[]
  readonly references = new Map<string, ReferenceIndex>()
  private readonly texts = new Map<string, TextColumn>()
  private listeners: WriteListener[]
  private free: number[] = []

  constructor(
    readonly keyField: string,
    indexed: readonly string[],
    unique: readonly string[],
    /** For a path that begins at a computed field: gives a document that has it. */
    computerFor?: (path: string) => ((doc: Doc) => Doc) | undefined,
  ) {
    for (const path of [keyField, ...indexed, ...unique])
      this.indexes.set(path, new BinaryIndex(path, this, computerFor?.(path)))
    this.uniques = unique.map((path) => new UniqueIndex(path))
    this.listeners = [...this.indexes.values(), ...this.uniques]
  }

  get size(): number {
    return this.slots.size
  }

  get(key: Key): Doc | undefined {
    const slot = this.slots.get(key)
    return slot === undefined ? undefined : this.docs[slot]
  }

  /** The stored documents with the keys of these. */
  storedFor(docs: readonly Doc[]): Doc[] {
    return docs.map((doc) => this.get(doc[this.keyField] as Key) as Doc)
  }

  all(): Doc[] {
    return (this.free.length ? this.docs.filter(Boolean) : this.docs.slice()) as Doc[]
  }

  /** Stores a document, or removes one, and returns what was there. */
  put(key: Key, after: Doc | undefined): Doc | undefined {
    let slot = this.slots.get(key)
    if (slot === undefined) {
      if (!after) return undefined
      slot = this.free.pop() ?? this.docs.length
      this.slots.set(key, slot)
    } else if (!after) {
      this.slots.delete(key)
      this.free.push(slot)
    }
    const before = slot < this.docs.length ? this.docs[slot] : undefined
    this.docs[slot] = after
    for (const listener of this.listeners) listener.noteWrite(slot, before, after)
    return before
  }

  /** Makes an empty table hold these documents, without a step for each. */
  takeOver(docs: Doc[], slots: Map<Key, number>): void {
    this.docs = docs
    this.slots = slots
    this.free = []
    this.texts.clear()
    this.listeners = [...this.indexes.values(), ...this.uniques, ...this.references.values()]
    for (const index of this.references.values()) index.forget()
    for (const index of this.indexes.values()) index.postponeBuilding()
    for (const unique of this.uniques) docs.forEach((doc, slot) => unique.noteWrite(slot, undefined, doc))
  }

  referencesAt(path: string): ReferenceIndex {
    return entryOf(this.references, path, () => {
      const index = new ReferenceIndex(path, this)
      this.listeners.push(index)
      return index
    })
  }

  /** The documents that hold a key at a path. */
  holding(path: string, key: Key): Doc[] {
    return [...this.referencesAt(path).holding(key)].map((slot) => this.docs[slot] as Doc)
  }

  textAt(path: string): TextColumn {
    return entryOf(this.texts, path, () => {
      const column = new TextColumn(path, this.docs)
      this.listeners.push(column)
      return column
    })
  }
}
