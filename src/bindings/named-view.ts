import { getOwn } from '../data/objects.js'
import { badArgument, type DepotError } from '../errors.js'
import { ko, type Disposable, type Readable, type Source, type Writable } from '../knockout.js'
import type { ViewStatus } from '../runtime/demand.js'
import { scoped } from '../runtime/scope.js'
import { locate, storeNamed } from './registry.js'

export interface WindowOptions {
  limit?: number | null | Source<number | null | undefined>
  offset?: number | Source<number | undefined>
}

/** The members that every window on a view has. */
export interface Paged<Item, Doc> extends Readable<Item[]>, Disposable {
  /** How many documents match, whatever the window. */
  readonly total: Readable<number>
  readonly pageCount: Readable<number>
  /** `null` shows every row. */
  readonly pageSize: Writable<number | null>
  readonly offset: Writable<number>
  /** From 1. A page that is past the end becomes the last one. */
  readonly page: Writable<number>
  readonly docs: Readable<Doc[]>
  readonly status: Readable<ViewStatus>
  /** Why its rows are not current, or `null`. */
  readonly error: Readable<DepotError | null>
  /** Another window on the same order. */
  window(options?: WindowOptions): Paged<Item, Doc>
}

/** Called with a name, it switches to that view. Options that are left out go back to that view's own. */
export type NamedView<Item = unknown, Doc = unknown> = Paged<Item, Doc> &
  ((name: string, options?: WindowOptions) => void)

export function namedView<Item, Doc>(
  name: string,
  options?: WindowOptions,
  storeName?: string,
): NamedView<Item, Doc> {
  const { views } = storeNamed(storeName)
  const open = (path: string, window?: WindowOptions): Paged<Item, Doc> => {
    const { owner, key } = locate(views, 'view', path)
    const view = getOwn(owner, key) as Partial<Paged<Item, Doc>>
    if (!view.window) throw badArgument(`views.${path}`, 'a view, not an aggregate')
    return view.window(window)
  }
  const current = ko.observable(open(name, options))
  const rows = ko.pureComputed({
    read: () => current()(),
    write(path: unknown, window?: WindowOptions) {
      const previous = current.peek()
      current(open(path as string, window))
      previous.dispose()
    },
  })
  const members = (
    ['total', 'pageCount', 'pageSize', 'offset', 'page', 'docs', 'status', 'error'] as const
  ).map((member) => {
    const write = (value: unknown): void => (current.peek()[member] as Writable<unknown>)(value)
    return [member, ko.pureComputed({ read: (): unknown => current()[member](), write })] as const
  })
  const disposeRows = rows.dispose.bind(rows)
  return scoped(
    Object.assign(rows, Object.fromEntries(members), {
      window: (window?: WindowOptions) => current().window(window),
      dispose() {
        disposeRows()
        current.peek().dispose()
      },
    }) as unknown as NamedView<Item, Doc>,
  )
}
