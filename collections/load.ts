import type { Load } from '../src/runtime/mounted.js'
import type { Doc, DocumentChange, Key } from '../src/stream/commit.js'
import type { Author } from '../src/stream/stream.js'
import type { DocumentBuilder } from './documents/builder.js'
import type { Rows } from './rows/rows.js'
import type { Writer } from './writer.js'

/** Does the work of writing many documents beforehand, so that an empty table has only to take them over. */
export class PreparedLoad implements Load {
  readonly docs: Doc[] = []
  readonly slots = new Map<Key, number>()
  readonly changes: DocumentChange[] = []

  constructor(
    private readonly collection: string,
    private readonly builder: DocumentBuilder,
    private readonly rows: Rows,
    private readonly writer: Writer,
  ) {}

  add(keys: readonly Key[], docs: readonly Doc[]): void {
    const { collection, changes } = this
    const start = changes.length
    for (let i = 0; i < keys.length; i++) {
      const key = keys[i]
      const after = this.builder.fromPlugin(docs[i], key)
      this.slots.set(key, this.docs.length)
      this.docs.push(after)
      changes.push({ collection, key, before: undefined, after })
    }
    this.rows.follow(changes.slice(start))
  }

  show(author: Author): void {
    this.writer.checkAllowed(author)
    this.writer.load(this, author)
  }
}
