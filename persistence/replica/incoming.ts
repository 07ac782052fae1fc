import { entryOf } from '../../src/data/objects.js'
import type { Documents, Load } from '../../src/runtime/mounted.js'
import type { Doc } from '../../src/stream/commit.js'
import type { Chunk, Space } from '../format/spaces.js'

/**
 * The whole content of a database on its way into memory. Collections get their documents ready unseen, a chunk
 * at a time, so that showing them all at once is quick.
 */
export class Incoming {
  readonly chunks: Chunk[] = []
  readonly loads = new Map<Space, Load>()

  constructor(private readonly collectionIn: (space: Space) => Documents | undefined) {}

  add(chunk: Chunk): void {
    const documents = this.collectionIn(chunk.space)
    const isFromTheStart =
      this.loads.has(chunk.space) || !this.chunks.some(({ space }) => space === chunk.space)
    if (documents && isFromTheStart) {
      entryOf(this.loads, chunk.space, () => documents.beginLoad()).add(chunk.keys, chunk.values as Doc[])
    }
    this.chunks.push(chunk)
  }

  /** The chunks that are in no load. */
  get rest(): Chunk[] {
    return this.chunks.filter(({ space }) => !this.loads.has(space))
  }
}
