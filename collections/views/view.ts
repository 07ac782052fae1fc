import type { Paged, WindowOptions } from '../../src/bindings/named-view.js'
import { sameItems } from '../../src/data/equal.js'
import { checkOptions } from '../../src/errors.js'
import { distinct, ko, type Disposable, type Readable, type Writable } from '../../src/knockout.js'
import { scoped } from '../../src/store/scope.js'
import type { Doc } from '../../src/stream/commit.js'
import { readCount } from '../query/count.js'
import type { Mapper } from './mapper.js'
import type { Order } from './order.js'
import { pageCountOf, Position, type Bounds } from './position.js'
import type { Selection, Spec } from './selection.js'
import { Signal } from './signal.js'

/** Everything that decides which rows a window shows. */
interface Frame extends Bounds {
  readonly order: Order
  readonly moves: number
  readonly total: number
  readonly mapper: Mapper | undefined
}

function sameFrame(a: Frame, b: Frame): boolean {
  return (
    a.order === b.order &&
    a.moves === b.moves &&
    a.offset === b.offset &&
    a.limit === b.limit &&
    a.mapper === b.mapper
  )
}

function docsIn({ order, offset, limit }: Frame): Doc[] {
  return order.docs.slice(offset, limit ?? Infinity)
}

/** Opens a window on a selection. A view is its first window. */
export function openWindow(selection: Selection, own: WindowOptions = {}): Paged<unknown, Doc> {
  checkOptions('window', own, ['limit', 'offset'])
  const { follower, stage } = selection
  const position = new Position()
  const ownBounds = (): Partial<Bounds> => ({
    limit: readCount('limit', own.limit),
    offset: readCount('offset', own.offset) ?? undefined,
  })
  ko.ignoreDependencies(ownBounds)

  const readSpec = (): Spec => {
    const spec = selection.spec()
    const { limit = spec.limit, offset = spec.offset } = ownBounds()
    position.changed.track()
    position.settle({ limit, offset })
    return spec
  }
  const frameFor = ({ query, mapper }: Spec): Frame => {
    const order = selection.orderFor(query)
    const { limit, offset } = position.boundsFor(order.docs.size)
    return { order, moves: order.moves, total: order.docs.size, limit, offset, mapper }
  }
  const frame = follower.computed(readSpec, frameFor, sameFrame)
  const storedDocs = follower.computed(readSpec, (spec) => docsIn(frameFor(spec)), sameItems)
  const items = showRows(selection, frame)

  const adjustable = <T>(read: (frame: Frame) => T, write: (value: unknown) => void): Writable<T> =>
    ko.pureComputed({
      read: () => read(frame()),
      write(value: T) {
        // Options that changed while the window slept must not wipe out this later write.
        ko.ignoreDependencies(readSpec)
        write(value)
      },
    })
  const pageOf = ({ offset, limit, total }: Frame): number =>
    limit ? Math.min(Math.floor(offset / limit) + 1, pageCountOf(total, limit)) : 1

  const disposeItems = items.dispose.bind(items)
  return scoped(
    Object.assign(items, {
      total: distinct(() => frame().total),
      pageCount: distinct(() => pageCountOf(frame().total, frame().limit)),
      pageSize: adjustable(
        ({ limit }) => limit,
        (value) => position.setLimit(value),
      ),
      offset: adjustable(
        ({ offset }) => offset,
        (value) => position.setOffset(value),
      ),
      page: adjustable(pageOf, (value) => position.setPage(value)),
      docs: distinct(() => storedDocs().map(stage.rows.drafts.expose)),
      window: (options?: WindowOptions) => openWindow(selection, options),
      slice: (start?: number, end?: number) => items().slice(start, end),
      indexOf: (item: unknown) => items().indexOf(item),
      dispose() {
        disposeItems()
        frame.dispose()
        storedDocs.dispose()
      },
    }),
  )
}

/** The rows of a frame, or what they map to. It notifies only when they or their order change. */
function showRows(
  { stage: { rows, feed } }: Selection,
  frame: Readable<Frame>,
): Readable<unknown[]> & Disposable {
  const { keyField } = feed.table
  const forgotten = new Signal()
  let shown: { docs: Doc[]; rows: object[]; items: unknown[]; mapper?: Mapper } | undefined

  const items = distinct(() => {
    forgotten.track()
    const now = frame()
    const docs = docsIn(now)
    const old = shown
    const hasSameKeys =
      docs.length === old?.docs.length &&
      docs.every((doc, i) => doc === old.docs[i] || doc[keyField] === old.docs[i][keyField])
    if (hasSameKeys && old.mapper === now.mapper) return old.items
    const current = docs.map((doc) => rows.rowOf(doc))
    const next = now.mapper?.acquire(current) ?? current
    old?.mapper?.release(old.rows)
    shown = {
      docs,
      rows: current,
      items: old && sameItems(old.items, next) ? old.items : next,
      mapper: now.mapper,
    }
    return shown.items
  })

  const forget = (): void => {
    if (!shown?.mapper) return
    shown.mapper.release(shown.rows)
    shown = undefined
    forgotten.fire()
  }
  items.subscribe(forget, null, 'asleep')
  const dispose = items.dispose.bind(items)
  items.dispose = () => {
    dispose()
    forget()
  }
  // TKO's `foreach` follows a computed only through its array changes.
  return items.extend({ trackArrayChanges: true })
}
