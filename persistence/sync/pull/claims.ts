// Tabs share one cache, and each may ask for another part of a collection. A document stays while any of them does.
// Who asks for what is noted only for as long as the open tabs differ.
import { equal } from '../../../src/data/equal.js'
import type { Key } from '../../../src/stream/commit.js'
import { checksum } from '../../format/bytes.js'
import { BUILT_IN, type Remote } from '../../remotes/remote.js'
import { documentsOf, type Parts } from '../cache/parts.js'

/** A short name for a part, or for a collection. Other tabs can read it, so it gives nothing away. */
const nameOf = (text: string): string => (text ? checksum(new Uint8Array(), text).toString(36) : '')

export function partOf(remote: Remote): string {
  return remote[BUILT_IN]?.part() ?? ''
}

/** What a tab tells the others. */
export function announcementOf({ remotes }: Parts): string {
  return [...remotes]
    .map(([collection, remote]) => `${nameOf(collection)}=${nameOf(partOf(remote))}`)
    .join(' ')
}

/** One pull's view of who asks for a collection's documents. */
export class Claims {
  private readonly space: string
  private readonly own: string
  /** The other parts that open tabs ask for. The whole collection is the empty one. */
  private others: string[] = []

  constructor(
    private readonly parts: Parts,
    private readonly collection: string,
    part: string,
  ) {
    this.space = `claims:${collection}`
    this.own = nameOf(part)
  }

  /** Whether the cache may hold documents for a tab that has closed since. */
  get areNoted(): boolean {
    return this.noted.size > 0
  }

  async askTabs(): Promise<void> {
    if (!this.own) return
    const start = `${nameOf(this.collection)}=`
    const words = (await this.parts.storage.announcements()).flatMap((text) => text.split(' '))
    const all = words.flatMap((word) => (word.startsWith(start) ? word.slice(start.length) : []))
    this.others = [...new Set(all)].filter((part) => part !== this.own)
  }

  /** Call it before the documents go into the cache. */
  add(listed: Iterable<Key>): void {
    if (!this.others.length) return
    const documents = documentsOf(this.parts, this.collection)
    this.note(
      [...listed].map((key) => [key, [...new Set([...(documents.get(key) ? this.of(key) : []), this.own])]]),
    )
  }

  /** Gives up this part's claim to some documents. Returns those that no open tab asks for. */
  release(keys: readonly Key[]): Key[] {
    const { others } = this
    const left = keys.map((key) => [key, this.of(key).filter((part) => others.includes(part))] as const)
    const documents = documentsOf(this.parts, this.collection)
    const unused = [...this.noted.keys()].filter((key) => !others.length || !documents.get(key))
    this.note([...left, ...unused.map((key) => [key, []] as const)])
    return others.includes('') ? [] : left.flatMap(([key, parts]) => (parts.length ? [] : key))
  }

  private get noted(): ReadonlyMap<Key, readonly string[]> {
    return this.parts.storage.read<readonly string[]>(this.space)
  }

  /** A document that nobody has noted may be any other tab's, until that tab's next pull. */
  private of(key: Key): readonly string[] {
    return this.noted.get(key) ?? this.others
  }

  private note(claims: readonly (readonly [Key, readonly string[]])[]): void {
    const puts = claims.map(([key, parts]) => ({
      space: this.space,
      key,
      after: parts.length ? parts : undefined,
    }))
    const changed = puts.filter(({ key, after }) => !equal(this.noted.get(key), after))
    if (changed.length) this.parts.storage.write(changed)
  }
}
