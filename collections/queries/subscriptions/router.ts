import { entryOf } from '../../../src/data/objects.js'
import type { Doc } from '../../../src/stream/commit.js'
import type { Condition } from '../compile.js'
import { indexKeyOf, keysReader, OTHER_KEY } from '../indexes/index-key.js'
import type { IndexKey } from '../loki/library.js'

interface Lane<T> {
  readonly keysOf: (doc: Doc) => IndexKey[]
  readonly byKey: Map<IndexKey, Set<T>>
}

/** Finds the queries that a change may concern by their equality conditions, without asking each. */
export class Router<T> {
  /** Each query, with the function that takes it out again. */
  readonly members = new Map<T, () => void>()
  private readonly unrouted = new Set<T>()
  private readonly lanes = new Map<string, Lane<T>>()

  add(member: T, conditions: readonly Condition[]): void {
    const route = this.quietestRoute(conditions)
    if (!route) {
      this.unrouted.add(member)
      this.members.set(member, () => this.unrouted.delete(member))
      return
    }
    const { path, keys } = route
    const { byKey } = entryOf(this.lanes, path, () => ({ keysOf: keysReader(path), byKey: new Map() }))
    for (const key of keys) entryOf(byKey, key, () => new Set()).add(member)
    this.members.set(member, () => {
      for (const key of keys) if (byKey.get(key)?.delete(member) && !byKey.get(key)?.size) byKey.delete(key)
      if (!byKey.size) this.lanes.delete(path)
    })
  }

  delete(member: T): void {
    this.members.get(member)?.()
    this.members.delete(member)
  }

  concerned(before: Doc | undefined, after: Doc | undefined): ReadonlySet<T> {
    let found: ReadonlySet<T> = this.unrouted
    for (const { keysOf, byKey } of this.lanes.values()) {
      for (const key of before && after
        ? keysOf(before).concat(keysOf(after))
        : keysOf((before ?? after) as Doc)) {
        const members = byKey.get(key)
        if (members && members !== found) found = found.size ? new Set([...found, ...members]) : members
      }
    }
    return found
  }

  /** Of a query's equality conditions, the one that it shares with the fewest others. */
  private quietestRoute(conditions: readonly Condition[]): { path: string; keys: IndexKey[] } | undefined {
    const routes = conditions.flatMap(({ hint }) => {
      if (!hint || !('oneOf' in hint)) return []
      const keys = hint.oneOf.map(indexKeyOf)
      if (!keys.length || keys.includes(OTHER_KEY)) return []
      const crowd = keys.reduce<number>(
        (sum, key) => sum + (this.lanes.get(hint.path)?.byKey.get(key)?.size ?? 0),
        0,
      )
      return { path: hint.path, keys, crowd }
    })
    return routes.sort((a, b) => a.crowd - b.crowd)[0]
  }
}
