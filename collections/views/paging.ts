import { describe } from '../queries/values/compare.js'
import { readCount } from '../queries/count.js'
import { badQuery } from '../queries/resolve.js'
import { Signal } from '../../src/signal.js'

export interface Bounds {
  readonly limit: number | null
  readonly offset: number
}

export function pageCountOf({ total, limit }: { total: number; limit: number | null }): number {
  return limit ? Math.max(1, Math.ceil(total / limit)) : 1
}

/** Where a window stands. What is written to it holds until the option that it overrides changes. */
export class Paging {
  readonly changed = new Signal()
  private given: Bounds | undefined
  private limit: number | null | undefined
  private place: { offset: number } | { page: number } | undefined

  /** Takes note of the window's options. */
  settle(given: Bounds): void {
    if (this.given && this.given.limit !== given.limit) this.limit = undefined
    if (this.given && this.given.offset !== given.offset) this.place = undefined
    this.given = given
  }

  /** A page is kept within range. An offset is not: past the end, the window is empty. */
  boundsFor(total: number): Bounds {
    const given = this.given as Bounds
    const limit = this.limit === undefined ? given.limit : this.limit
    const place = this.place ?? given
    if ('offset' in place) return { limit, offset: place.offset }
    place.page = Math.min(place.page, pageCountOf({ total, limit }))
    return { limit, offset: (place.page - 1) * (limit ?? 0) }
  }

  setLimit(limit: unknown): void {
    this.limit = readCount('pageSize', limit)
    this.changed.fire()
  }

  setOffset(offset: unknown): void {
    this.place = { offset: readCount('offset', offset) ?? 0 }
    this.changed.fire()
  }

  setPage(given: unknown): void {
    const page = Math.trunc(Number(given))
    if (Number.isNaN(page)) throw badQuery(`page must be a number, not ${describe(given)}.`)
    this.place = { page: Math.max(1, page) }
    this.changed.fire()
  }
}
