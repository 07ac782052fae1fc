import type { Demand, DemandWindow, Question, Readiness, Shown } from '../../src/runtime/demand.js'
import type { Doc } from '../../src/stream/commit.js'
import { select } from '../relations/selection.js'
import type { Shape } from '../relations/shape.js'
import type { Mapper } from './mapper.js'
import type { Bounds, Paging } from './paging.js'
import type { Query } from './sorted-result.js'
import type { Spec, ViewSource } from './view-source.js'

// Where a window's rows come from: the collection's own result, or a server's pages.

/** Everything that decides which rows a window shows. */
export interface Frame extends Bounds {
  readonly result: { slice(offset: number, limit: number): Doc[] }
  readonly moves: number
  readonly total: number
  readonly mapper: Mapper | undefined
  /** There if the rows are a server's answer, or a preview. */
  readonly readiness?: Readiness
}

export function questionOf(shape: Shape, { id, find, sort }: Query): Question {
  const { test, embedded } = select(
    shape,
    find,
    sort.keys.map(({ path }) => path),
  )
  const embed = embedded?.embed ?? ((doc: Doc): Doc => doc)
  return {
    id,
    find,
    sort: sort.keys.map(({ path, direction }) => (direction < 0 ? `-${path}` : path)),
    nulls: sort.nulls,
    isUnstored: (path) => shape.has(path.split('.')[0]),
    matches: (doc) => test(doc) && (embedded?.test(embed(doc)) ?? true),
    compare: (a, b) => sort.compare(embed(a), embed(b)),
  }
}

export const STALE: Readiness = { status: 'stale', error: null }

/** Rows that have been chosen for the window already. */
function fixedRows({
  docs,
  total,
}: Pick<Shown, 'docs' | 'total'>): Pick<Frame, 'result' | 'moves' | 'total'> {
  return { result: { slice: () => [...docs] }, moves: 0, total }
}

export class Frames {
  private remote: DemandWindow | undefined
  private question: { query: Query; question: Question } | undefined
  /** The members that have a subscriber, with how each ends its watch on the server's pages. */
  private readonly awake = new Map<object, { part: 'rows' | 'total'; stop?: () => void }>()

  constructor(
    private readonly source: ViewSource,
    private readonly paging: Paging,
    private readonly scrolls: boolean,
  ) {}

  /** Is tracked. */
  read(spec: Spec): Frame {
    const { parts, onShown } = this.source
    if (!onShown) return this.fromData(spec)
    if (!parts.runtime.isLoaded()) return this.fromPreview(spec) ?? this.fromData(spec)
    const frame = this.fromData(spec)
    const { result, offset, limit, total, readiness } = frame
    const isDrawn = [...this.awake.values()].some(({ part }) => part === 'rows')
    if (isDrawn && (!readiness || readiness.status === 'current'))
      onShown({ query: spec.query.id, offset, limit, total, docs: result.slice(offset, limit ?? Infinity) })
    return frame
  }

  private fromPreview({ query, mapper }: Spec): Frame | undefined {
    const { offset, limit } = this.paging.boundsFor(Infinity)
    const preview = this.source
      .previews()
      .find((each) => each.query === query.id && each.offset === offset && each.limit === limit)
    return preview && { ...fixedRows(preview), offset, limit, mapper, readiness: STALE }
  }

  private fromData({ query, mapper, isCached }: Spec): Frame {
    const { parts } = this.source
    const demand = isCached ? undefined : parts.rows.demand()
    if (!demand) return this.fromCache(query, mapper)
    const remote = this.remote ?? this.open(demand)
    if (this.question?.query !== query) this.question = { query, question: questionOf(parts.shape, query) }
    const { question } = this.question
    parts.subscriptions.trackAll()
    let bounds = this.paging.boundsFor(Infinity)
    let shown = remote.read(question, bounds)
    if (shown.isTotalKnown && this.paging.boundsFor(shown.total).offset !== bounds.offset) {
      bounds = this.paging.boundsFor(shown.total)
      shown = remote.read(question, bounds)
    }
    if (shown.status !== 'partial') return { ...fixedRows(shown), ...bounds, mapper, readiness: shown }
    const result = this.source.resultFor(query)
    return { ...bounds, result, moves: result.moves, total: result.docs.size, mapper, readiness: shown }
  }

  /** Only a window that somebody watches asks a server. */
  follow(member: ko.Subscribable, part: 'rows' | 'total'): void {
    const wake = (): void => {
      this.rest(member)
      this.awake.set(member, { part, stop: this.remote?.watch(part) })
    }
    member.subscribe(wake, null, 'awake')
    member.subscribe(() => this.rest(member), null, 'asleep')
  }

  dispose(): void {
    for (const member of this.awake.keys()) this.rest(member)
  }

  private rest(member: object): void {
    this.awake.get(member)?.stop?.()
    this.awake.delete(member)
  }

  private open(demand: Demand): DemandWindow {
    const remote = demand.window(this.scrolls)
    for (const watch of this.awake.values()) watch.stop = remote.watch(watch.part)
    this.remote = remote
    return remote
  }

  private fromCache(query: Query, mapper: Mapper | undefined): Frame {
    const result = this.source.resultFor(query)
    const { limit, offset } = this.paging.boundsFor(result.docs.size)
    return { result, moves: result.moves, total: result.docs.size, limit, offset, mapper }
  }
}
