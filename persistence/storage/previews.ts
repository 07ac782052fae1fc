import { locate } from '../../src/bindings/registry.js'
import { equal } from '../../src/data/equal.js'
import { getOwn } from '../../src/data/objects.js'
import { badArgument, unlessThrown } from '../../src/errors.js'
import type { Documents } from '../../src/runtime/mounted.js'
import { PREVIEWABLE, type Preview, type Previewable } from '../../src/runtime/preview.js'
import { mountedOf, type PluginHost } from '../../src/store/plugin.js'
import type { Commit, Doc, Key } from '../../src/stream/commit.js'
import { PREVIEWS, type Chunk } from '../format/spaces.js'
import { withoutFiles } from '../format/values.js'
import { Timer } from '../page/timer.js'
import type { Expiry } from './expiry.js'
import type { Storage } from './storage.js'

/** A window is stored once it has not changed for this long, so that typing and paging cause few writes. */
const REST_MS = 500
/** No screen shows more. */
const MOST_ROWS = 200

interface StoredPreview extends Preview {
  /** Whose rows they are. */
  readonly user: string
  /** When the first of them expires. */
  readonly until: number
}

interface NamedView {
  readonly view: Previewable
  /** The window that this page opened with, which the next start is likely to open with too. */
  first?: Preview
  last?: Preview
}

/** Stores the windows of some named views, and has them shown at the next start until the collections have loaded. */
export class Previews {
  /** Gives nothing while the data is another user's. Sync sets it, if it has the option `user`. */
  currentUser = (): string | undefined => ''
  private readonly views = new Map<string, NamedView>()
  private readonly timer = new Timer()

  constructor(
    private readonly host: PluginHost,
    private readonly storage: Storage,
    private readonly expiry: Expiry,
    private readonly names: readonly string[],
  ) {
    if (!names.length) return
    this.adoptViews()
    host.onExtend(() => this.adoptViews())
    host.store.on('commit', (commit) => this.follow(commit))
    storage.hiding.subscribe(() => this.save())
    storage.onPreviews = (chunk) => this.show(chunk)
    const hide = (): void => this.hide()
    void Promise.resolve()
      .then(() => host.store.ready)
      .then(hide, hide)
  }

  /** Stores the windows now, if they have changed. */
  save(): void {
    if (!this.timer.isSet) return
    this.timer.cancel()
    const { storage, host } = this
    const user = this.currentUser()
    if (user === undefined || !storage.lifecycle.is('open') || host.suspended.peek()) return
    const stored = storage.replica.spaces.read<StoredPreview[]>(PREVIEWS)
    const puts = [...this.views].map(([key, { view, first, last }]) => {
      const windows = first && last ? [last, first] : (stored.get(key) ?? [])
      const after = windows
        .filter((window, i) => !i || !isSamePlace(window, windows[0]))
        .map((window) => this.storedFormOf(view.collection, window, user))
        .filter(({ docs }) => docs.length)
      return { space: PREVIEWS, key, after: after.length ? after : undefined }
    })
    // The app may have stopped previewing a view.
    for (const key of stored.keys())
      if (!this.names.includes(key as string))
        puts.push({ space: PREVIEWS, key: key as string, after: undefined })
    storage.write(puts.filter(({ key, after }) => !equal(stored.get(key), after)))
  }

  /** With each document as it is now, and without those that have been removed. */
  private storedFormOf(collection: string, window: Preview, user: string): StoredPreview {
    const documents = this.host.collections.get(collection) as Documents
    const keys = window.docs.slice(0, MOST_ROWS).map((doc) => doc[documents.key] as Key)
    const docs = keys.flatMap((key): Doc[] => [documents.get(key) ?? []].flat())
    // A file would have to be read before the rows could be shown.
    return {
      ...window,
      docs: withoutFiles(docs, () => true) as Doc[],
      user,
      until: this.expiry.endOf(collection, keys),
    }
  }

  private show({ keys, values }: Chunk): void {
    const { host } = this
    const user = this.currentUser()
    host.transaction(() =>
      keys.forEach((name, i) => {
        const view = this.views.get(name as string)?.view
        const mounted = view && mountedOf(host, view.collection)
        if (!view || !mounted) return
        const allowed = (values[i] as StoredPreview[]).filter(
          (each) => each.user === user && each.until > Date.now(),
        )
        // The app may have given the view another collection since, in which these have no keys.
        const shown = unlessThrown(() =>
          allowed.map((each) => ({ ...each, docs: each.docs.map((doc) => mounted.forShowing(doc)) })),
        )
        view.previews(shown ?? [])
      }),
    )
  }

  private hide(): void {
    for (const { view } of this.views.values()) if (view.previews.peek().length) view.previews([])
  }

  private follow({ origin, changes }: Commit): void {
    if (origin === 'reset') this.hide()
    const isPreviewed = (name: string): boolean =>
      [...this.views.values()].some(({ view }) => view.collection === name)
    if (origin === 'load' || changes.some((change) => 'key' in change && isPreviewed(change.collection)))
      this.saveSoon()
  }

  private saveSoon(): void {
    this.timer.set(REST_MS, () => this.save())
  }

  private adoptViews(): void {
    const { views } = this.host.store
    for (const name of this.names) {
      const [module, ...rest] = name.split('.')
      // A module may bring it later.
      if (this.views.has(name) || (rest.length && !Object.hasOwn(views, module))) continue
      const { owner, key } = locate(views, 'view', name)
      const view = (getOwn(owner, key) as { [PREVIEWABLE]?: Previewable })[PREVIEWABLE]
      if (!view || !this.storage.replica.spaces.storesCollection(view.collection))
        throw badArgument(`To have a preview, views.${name}`, 'a view of a stored collection')
      const named: NamedView = { view }
      view.onShown = (window) => {
        if (!named.first || isSamePlace(named.first, window)) named.first = window
        named.last = window
        this.saveSoon()
      }
      this.views.set(name, named)
    }
  }
}

function isSamePlace(a: Preview, b: Preview): boolean {
  return a.query === b.query && a.offset === b.offset && a.limit === b.limit
}
