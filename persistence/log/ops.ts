import { editsBetween, withEdits } from '../../src/data/edits.js'
import { entryOf, isPlain } from '../../src/data/objects.js'
import type { Key } from '../../src/stream/commit.js'
import { damaged, refuseDamage, type OnDamage } from '../format/damage.js'
import { STATE, type Chunk, type Image, type Op, type Put, type Space } from '../format/spaces.js'
import { isIdentical } from '../format/values.js'

/** Only the changed fields of an object go into the log, where they give it back exactly. */
export function opOf({ space, key, after, movedFrom }: Put, before: unknown): Op {
  if (after === undefined) return { space, key }
  let op: Op = { space, key, value: after }
  if (space !== STATE && isPlain(before) && isPlain(after)) {
    const edits = editsBetween(before, after)
    if (isIdentical(withEdits(before, edits), after)) op = { space, key, edits }
  }
  return movedFrom === undefined ? op : { ...op, movedFrom }
}

/** What some ops come to, one after another, on the values that `get` gives. */
export function putsOf(
  ops: readonly Op[],
  get: (space: Space, key: Key) => unknown,
  onDamage: OnDamage = refuseDamage,
): Put[] {
  const seen: Image = new Map()
  return ops.flatMap(({ space, key, value, edits, movedFrom }) => {
    const values = entryOf(seen, space, () => new Map())
    let after = value
    if (edits) {
      const current: unknown = values.has(key) ? values.get(key) : get(space, key)
      if (!isPlain(current)) {
        onDamage(damaged(`the log edits ${JSON.stringify(key)} in ${space}, which is not there`), 1)
        return []
      }
      after = withEdits(current, edits)
    }
    values.set(key, after)
    return { space, key, after, movedFrom }
  })
}

/** Plays the log over a snapshot, a chunk at a time. */
export class LogPlayer {
  private readonly unplayed = new Map<Space, Map<Key, Op[]>>()

  constructor(
    ops: readonly Op[],
    private readonly onDamage: OnDamage,
  ) {
    for (const op of ops) {
      const ofSpace = entryOf(this.unplayed, op.space, () => new Map())
      entryOf<Key, Op[]>(ofSpace, op.key, () => []).push(op)
    }
  }

  playOver(chunk: Chunk): Chunk {
    const { space } = chunk
    const unplayed = this.unplayed.get(space)
    if (!unplayed || !chunk.keys.some((key) => unplayed.has(key))) return chunk
    const keys: Key[] = []
    const values: unknown[] = []
    chunk.keys.forEach((key, i) => {
      const ops = unplayed.get(key)
      const last = ops && putsOf(ops, () => chunk.values[i], this.onDamage).at(-1)
      const value = last ? last.after : chunk.values[i]
      unplayed.delete(key)
      if (value === undefined) return
      keys.push(key)
      values.push(value)
    })
    return { space, keys, values }
  }

  /** The values that only the log has. */
  rest(): Chunk[] {
    return [...this.unplayed].map(([space, ops]) =>
      this.playOver({ space, keys: [...ops.keys()], values: [] }),
    )
  }
}
