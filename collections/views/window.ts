import type { Paged, WindowOptions } from '../../src/bindings/named-view.js'
import { changedStretch, spliced } from '../../src/data/changed-stretch.js'
import { sameItems } from '../../src/data/equal.js'
import { checkOptions, DepotError } from '../../src/errors.js'
import {
  distinct,
  ko,
  trackArrayChanges,
  type Disposable,
  type Readable,
  type Writable,
} from '../../src/knockout.js'
import type { Readiness } from '../../src/runtime/demand.js'
import { scoped } from '../../src/runtime/scope.js'
import { Signal } from '../../src/signal.js'
import type { Doc } from '../../src/stream/commit.js'
import { notifyOnCommit } from '../../src/stream/notify-on-commit.js'
import { readCount } from '../queries/count.js'
import { Frames, STALE, type Frame } from './frames.js'
import { pageCountOf, Paging, type Bounds } from './paging.js'
import type { CollectionParts, Spec, ViewSource } from './view-source.js'

const LOADING: Readiness = { status: 'loading', error: null }
const CURRENT: Readiness = { status: 'current', error: null }

/** Other libraries know an observable array by these methods. */
const REFUSALS = Object.fromEntries(
  'push pop shift unshift splice sort reverse replace remove removeAll destroy destroyAll'
    .split(' ')
    .map((name) => [
      name,
      () => {
        throw new DepotError(
          'READ_ONLY',
          `A view cannot ${name}. Write to its collection, or change its options.`,
        )
      },
    ]),
)

/** Opens a window on a view's source. A view is its first window. */
export function openWindow(source: ViewSource, own: WindowOptions = {}): Paged<unknown, Doc> {
  checkOptions('window', own, ['limit', 'offset'])
  const { parts } = source
  const { stream } = parts.subscriptions
  const paging = new Paging()
  const frames = new Frames(source, paging, ko.isObservable(own.offset))
  const ownBounds = (): Partial<Bounds> => ({
    limit: readCount('limit', own.limit),
    offset: readCount('offset', own.offset) ?? undefined,
  })
  ko.ignoreDependencies(ownBounds)

  const readSpec = (): Spec => {
    const spec = source.spec()
    const { limit = spec.limit, offset = spec.offset } = ownBounds()
    paging.settle({ limit, offset })
    return spec
  }
  // A function, not a computed: a rate-limited computed between the result and a member would hide that it is stale.
  const frame = (): Frame => {
    paging.changed.track()
    return frames.read(readSpec())
  }
  const readiness = (): Readiness => {
    if (!parts.runtime.isLoaded()) return frame().readiness === STALE ? STALE : LOADING
    return (parts.rows.demand() && frame().readiness) ?? parts.rows.sync()?.readiness() ?? CURRENT
  }
  const adjustable = <T>(
    read: (frame: Frame) => T,
    write: (value: unknown) => void,
  ): Writable<T> & Disposable =>
    ko.pureComputed({
      read: () => read(frame()),
      write(value: T) {
        // Options that changed while the window slept must not wipe out this later write.
        ko.ignoreDependencies(readSpec)
        stream.transaction(() => write(value))
      },
    })

  const items = showRows(parts, frame)
  const members = {
    total: distinct(() => frame().total),
    pageCount: distinct(() => Math.max(pageCountOf(frame()), pageOf(frame()))),
    pageSize: adjustable(
      ({ limit }) => limit,
      (value) => paging.setLimit(value),
    ),
    offset: adjustable(
      ({ offset }) => offset,
      (value) => paging.setOffset(value),
    ),
    page: adjustable(pageOf, (value) => paging.setPage(value)),
    docs: showDocs(parts, frame),
    status: distinct(() => readiness().status),
    error: distinct(() => readiness().error),
  }
  for (const computed of [items, ...Object.values(members)]) notifyOnCommit(stream, computed)
  for (const member of [items, members.docs]) frames.follow(member as ko.PureComputed, 'rows')
  for (const member of [members.total, members.pageCount, members.status]) frames.follow(member, 'total')
  const disposeItems = items.dispose.bind(items)
  return scoped(
    Object.assign(trackArrayChanges(items as ko.PureComputed<unknown[]>), members, REFUSALS, {
      window: (options?: WindowOptions) => openWindow(source, options),
      slice: (start?: number, end?: number) => items().slice(start, end),
      indexOf: (item: unknown) => items().indexOf(item),
      dispose() {
        frames.dispose()
        disposeItems()
        for (const member of Object.values(members)) member.dispose()
      },
    }),
  )
}

function pageOf(frame: Frame): number {
  // Until a server has told its total, any page may be there.
  const isOpenEnded = frame.readiness && frame.readiness.status !== 'current'
  return frame.limit
    ? Math.min(Math.floor(frame.offset / frame.limit) + 1, isOpenEnded ? Infinity : pageCountOf(frame))
    : 1
}

function docsIn({ result, offset, limit }: Frame): Doc[] {
  return result.slice(offset, limit ?? Infinity)
}

function isSameFrame(a: Frame, b: Frame): boolean {
  return (
    a.result === b.result &&
    a.moves === b.moves &&
    a.offset === b.offset &&
    a.limit === b.limit &&
    a.mapper === b.mapper
  )
}

function showDocs({ rows }: CollectionParts, frame: () => Frame): Readable<Doc[]> & Disposable {
  let stored: Doc[] = []
  let shown: Doc[] = []
  return distinct(() => {
    const docs = docsIn(frame())
    if (!sameItems(docs, stored)) shown = docs.map(rows.builder.expose)
    stored = docs
    return shown
  }, sameItems)
}

/** The rows of a frame, or what they map to. It notifies only when they or their order change. */
function showRows(
  { rows, subscriptions }: CollectionParts,
  frame: () => Frame,
): Readable<unknown[]> & Disposable {
  const { keyField } = subscriptions.table
  const hasSameKey = (a: Doc, b: Doc): boolean => a[keyField] === b[keyField]
  const forgotten = new Signal()
  let { rekeyings } = rows
  let shown: { frame: Frame; docs: Doc[]; rows: object[]; items: unknown[] } | undefined

  const items = distinct(() => {
    forgotten.track()
    const now = frame()
    const old = shown
    if (old && isSameFrame(old.frame, now)) return old.items
    const docs = docsIn(now)
    const same = old?.frame.mapper === now.mapper && rekeyings === rows.rekeyings ? old : undefined
    rekeyings = rows.rekeyings
    const stretch = changedStretch(same?.docs ?? [], docs, hasSameKey)
    const { start, end, oldEnd } = stretch
    if (same && start === end && start === oldEnd) {
      Object.assign(same, { frame: now, docs })
      return same.items
    }
    // The rows at either end are taken over, without so much as looking them up.
    const entering = docs.slice(start, end).map((doc) => rows.rowOf(doc))
    const current = spliced(same?.rows ?? [], stretch, entering)
    shown = {
      frame: now,
      docs,
      rows: current,
      items: now.mapper ? spliced(same?.items ?? [], stretch, now.mapper.acquire(entering)) : current,
    }
    old?.frame.mapper?.release(same ? old.rows.slice(start, oldEnd) : old.rows)
    return shown.items
  }, sameItems)

  const forget = (): void => {
    if (!shown?.frame.mapper) return
    shown.frame.mapper.release(shown.rows)
    shown = undefined
    forgotten.fire()
  }
  items.subscribe(forget, null, 'asleep')
  const dispose = items.dispose.bind(items)
  items.dispose = () => {
    dispose()
    forget()
  }
  return items
}
