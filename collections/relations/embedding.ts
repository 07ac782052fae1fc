import { equal } from '../../src/data/equal.js'
import { isPosition } from '../../src/data/lists.js'
import { entryOf, getOwn, type Dictionary } from '../../src/data/objects.js'
import type { Doc, DocumentChange, Key } from '../../src/stream/commit.js'
import type { Subscriptions } from '../queries/subscriptions/subscriptions.js'
import type { Relation } from './relation.js'
import type { Shape } from './shape.js'

interface Branch {
  readonly name: string
  readonly relation: Relation
  readonly inner: Embedding
}

/** Puts into a document the computed values and related documents that some paths read, and no others. */
export class Embedding {
  private readonly computed: string[] = []
  private readonly branches: Branch[] = []
  /** The stored fields that the paths read. `undefined` stands for the whole document. */
  private readonly stored = new Set<string | undefined>()

  constructor(
    private readonly shape: Shape,
    paths: readonly (readonly string[])[],
  ) {
    const rests = new Map<string, string[][]>()
    for (const [name, ...rest] of paths) {
      if (name !== undefined && shape.has(name))
        entryOf(rests, name, () => []).push(isPosition(rest[0]) ? rest.slice(1) : rest)
      else this.stored.add(name)
    }
    for (const [name, inner] of rests) {
      if (shape.isComputed(name)) this.computed.push(name)
      else {
        const relation = shape.relation(name)
        // A related document that is given another key or owner has changed for the paths too.
        if (relation.isBack) inner.push(relation.by.split('.'))
        else this.stored.add(relation.by.split('.')[0])
        this.branches.push({ name, relation, inner: new Embedding(shape.otherEnd(name), inner) })
      }
    }
  }

  get isEmpty(): boolean {
    return !this.computed.length && !this.branches.length
  }

  /** The collections that it reads, besides its own. */
  sources(): Subscriptions[] {
    return this.branches.flatMap(({ relation, inner }) => [relation.related, ...inner.sources()])
  }

  readonly embed = (doc: Doc): Doc => {
    if (this.isEmpty) return doc
    const whole: Dictionary = { ...doc }
    for (const name of this.computed) whole[name] = this.shape.compute(name, doc)
    for (const { name, relation, inner } of this.branches) {
      const value = relation.valueFor(doc)
      whole[name] = Array.isArray(value) ? value.map(inner.embed) : value && inner.embed(value)
    }
    return whole
  }

  /** Tells of the keys whose embedded documents a write elsewhere has changed, until the result is called. */
  watch(onAffected: (keys: Key[]) => void): () => void {
    const stops = this.branches.flatMap(({ relation, inner }) => {
      const { followers, table } = relation.related
      const follower = (changes: readonly DocumentChange[]): void =>
        onAffected(
          changes
            .filter((change) => inner.isChangedBy(change))
            .flatMap(({ before, after }) => [
              ...relation.ownersOf(after),
              ...(relation.isBack || !after ? relation.ownersOf(before) : []),
            ]),
        )
      followers.add(follower)
      const stopInner = inner.watch((keys) =>
        onAffected(keys.flatMap((key) => relation.ownersOf(table.get(key)))),
      )
      return [() => followers.delete(follower), stopInner]
    })
    return () => stops.forEach((stop) => stop())
  }

  private isChangedBy({ before, after }: DocumentChange): boolean {
    if (!before || !after) return true
    return (
      [...this.stored].some(
        (name) => name === undefined || !equal(getOwn(before, name), getOwn(after, name)),
      ) ||
      this.computed.some((name) => !equal(this.shape.compute(name, before), this.shape.compute(name, after)))
    )
  }
}
