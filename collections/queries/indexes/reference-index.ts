import { entryOf } from '../../../src/data/objects.js'
import { isKey, type Doc, type Key } from '../../../src/stream/commit.js'
import { isSimple, itemsAt } from '../values/path.js'

/** Reads the keys that a document holds at a path. */
export function keysReaderAt(path: string): (doc: Doc | undefined) => Key[] {
  const parts = path.split('.')
  const simple = isSimple(path)
  return (doc) => {
    const value = simple && doc?.[path]
    return isKey(value) ? [value] : itemsAt(doc, parts).filter(isKey)
  }
}

const NONE: ReadonlySet<number> = new Set()

/** For a path that holds keys: the slots that hold each key. It is built on first use. */
export class ReferenceIndex {
  private slots: Map<Key, Set<number>> | undefined
  private readonly keysOf: (doc: Doc | undefined) => Key[]

  constructor(
    path: string,
    private readonly table: { readonly docs: readonly (Doc | undefined)[] },
  ) {
    this.keysOf = keysReaderAt(path)
  }

  holding(key: Key): ReadonlySet<number> {
    if (!this.slots) {
      this.slots = new Map()
      this.table.docs.forEach((doc, slot) => this.noteWrite(slot, undefined, doc))
    }
    return this.slots.get(key) ?? NONE
  }

  noteWrite(slot: number, before: Doc | undefined, after: Doc | undefined): void {
    const { slots } = this
    if (!slots) return
    for (const key of before ? this.keysOf(before) : []) {
      if (slots.get(key)?.delete(slot) && !slots.get(key)?.size) slots.delete(key)
    }
    for (const key of this.keysOf(after)) entryOf(slots, key, () => new Set()).add(slot)
  }

  forget(): void {
    this.slots = undefined
  }
}
