import { editsBetween, withEdits, type Edit } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { getAt, isPlain, type Dictionary } from '../../src/data/objects.js'
import { randomId } from '../../src/data/random-id.js'
import type { Classes } from '../../src/state/reconcile.js'
import type { PathFilter } from '../../src/store/path-filter.js'
import type { PluginHost } from '../../src/store/plugin.js'
import { isOwn, type Commit, type DocumentChange, type Origin } from '../../src/stream/commit.js'
import type { SavedCommits } from '../format/records.js'
import { CHECKPOINTS, documentsSpace, imageOf, isData, putsIn, STATE, type Put } from '../format/spaces.js'
import { withoutFiles } from '../format/values.js'
import { conflictOf } from './conflicts.js'
import { EarlyWrites } from './early-writes.js'
import { enqueue } from './enqueue.js'
import type { Incoming } from './incoming.js'
import { Outbox } from './outbox.js'
import { allChangesOf, replayCommits, type Unsaved } from './replay.js'
import { undoing, type Queueing, type StoredChange } from './spaces.js'
import { StoreSpaces } from './store-spaces.js'
import { StoredState } from './stored-state.js'

export interface StoredParts {
  readonly state: PathFilter
  readonly collections: PathFilter
  readonly classes: Classes | undefined
}

/** Says how one of the user's changes is to be queued, if it is meant for a server. */
export type QueuePolicy = (change: DocumentChange, commit: Commit) => Queueing | undefined

/** What has been found on disk, besides the data. */
export interface Findings {
  readonly saved: SavedCommits
  /** The commits that other tabs parked as they left. */
  readonly parked: readonly Unsaved[]
}

/**
 * This tab's copy of the database. It keeps one invariant: memory equals the log, as far as it has been read,
 * with the unsaved commits on top. When more of the log arrives, those are taken off and made again.
 */
export class Replica {
  readonly tab = randomId()
  readonly spaces: StoreSpaces
  readonly state: StoredState
  readonly outbox: Outbox
  readonly policies = new Set<QueuePolicy>()
  unsaved: Unsaved[] = []
  /** There until the first load. */
  private early: EarlyWrites | undefined = new EarlyWrites()
  private lastNumber = 0

  constructor(
    private readonly host: PluginHost,
    { state, collections, classes }: StoredParts,
  ) {
    this.spaces = new StoreSpaces(host, collections)
    this.state = new StoredState(host, this.spaces, state, classes)
    this.outbox = new Outbox(this.spaces)
    this.spaces.adoptCollections()
  }

  get isLoaded(): boolean {
    return !this.early
  }

  get hasUnsaved(): boolean {
    return this.early ? this.early.hasWrites : this.unsaved.length > 0
  }

  /** Takes note of a commit that the store has made. `isEarly` says that the app has not been told to start. */
  record(commit: Commit, isEarly: boolean): void {
    const { spaces, state } = this
    const changes: StoredChange[] = []
    const isQueued = this.policies.size > 0 && isOwn(commit.origin)
    let collection: string | undefined
    let space: string | undefined
    for (const change of commit.changes) {
      if ('path' in change) {
        if (!state.holds(change.path) || state.awaitsStored(change.path)) continue
        changes.push(
          ...spaces.change([{ space: STATE, key: change.path, after: state.storedFormOf(change) }]),
        )
        continue
      }
      if (change.collection !== collection) {
        collection = change.collection
        space = spaces.holdsCollection(collection) ? documentsSpace(collection) : undefined
      }
      const { key, before, after, movedFrom } = change
      const queueing = isQueued ? this.queueingOf(change, commit) : undefined
      if (space) changes.push({ space, key, before, after, movedFrom, queueing })
    }
    if (!isEarly) this.early?.note(changes, commit.origin)
    this.add(changes, isOwn(commit.origin), isQueued ? enqueue(this.outbox, changes) : [])
  }

  /** Writes metadata, as a commit of its own. */
  write(puts: readonly Put[]): void {
    this.host.transaction(() => this.add(this.spaces.change(puts)))
  }

  /** Takes in a new module. Documents that it came with, and that are not stored, become unsaved. */
  adoptModule(): void {
    this.add(this.spaces.adoptCollections())
    if (!this.early) this.state.show(new Set(), 'load')
  }

  confirm(saved: readonly Unsaved[]): void {
    const done = new Set(saved)
    this.unsaved = this.unsaved.filter((commit) => !done.has(commit))
  }

  /** Follows the log by some puts. They are asked for once memory equals the log again. */
  follow(findings: Findings, puts: () => readonly Put[]): void {
    this.rebase(findings, 'tab', puts)
  }

  /** Follows the log to its whole content. Returns whether memory had more, which stays if `keepsExtras`. */
  replace(findings: Findings, content: Incoming, keepsExtras: boolean): boolean {
    if (!this.early) return this.reload(findings, content, keepsExtras)
    this.load(findings, content, this.early)
    return false
  }

  /** Takes files that cannot be stored out of the documents and the state, and lists them as conflicts. */
  setAside(isUnstorable: (file: Blob) => boolean): void {
    const { spaces } = this
    const holders = spaces.content().filter(({ space }) => isData(space))
    const changes = holders
      .map((put) => ({ ...put, before: put.after, after: this.withEarlierFiles(put, isUnstorable) }))
      .filter(({ before, after }) => before !== after)
    this.host.transaction(() => {
      spaces.write(changes, { origin: 'tab' })
      const lost = changes.map((change) => ({ ...change, before: change.after, after: change.before }))
      this.add([...changes, ...spaces.change(lost.flatMap((change) => conflictOf('unstorable', [change])))])
      this.state.show(new Set(changes.flatMap(({ space, key }) => (space === STATE ? key : []))), 'tab')
    })
  }

  /** Forgets all that is not in the store itself. */
  forget(): void {
    this.unsaved = []
    this.early &&= new EarlyWrites()
    this.spaces.emptyMaps()
  }

  /** Empties the stored collections, and gives stored state its defaults. */
  resetStore(): void {
    const { spaces, state } = this
    this.host.apply([...spaces.removals(), ...state.defaults()], 'reset', { classes: state.classes })
  }

  /** A file that was to replace another leaves that one in its place. */
  private withEarlierFiles({ space, key, after }: Put, isUnstorable: (file: Blob) => boolean): unknown {
    const without = withoutFiles(after, isUnstorable)
    if (without === after || !isPlain(after)) return without
    const first = this.unsaved
      .flatMap(({ changes }) => changes)
      .find((change) => change.space === space && change.key === key)
    const earlier = withoutFiles(first?.before, isUnstorable)
    const edits = editsBetween(after, without as Dictionary).map(([path, value]): Edit => {
      const file = getAt(earlier, path)
      return [path, file instanceof Blob ? file : value]
    })
    return withEdits(after, edits)
  }

  private queueingOf(change: DocumentChange, commit: Commit): Queueing | undefined {
    for (const policy of this.policies) {
      const queueing = policy(change, commit)
      if (queueing) return queueing
    }
    return undefined
  }

  private add(
    changes: readonly StoredChange[],
    isOwnCommit = false,
    queued: readonly StoredChange[] = [],
  ): void {
    if (!changes.length || this.early) return
    this.lastNumber++
    const commit = { tab: this.tab, number: this.lastNumber, isOwn: isOwnCommit, changes, queued }
    this.unsaved.push(commit)
    this.host.onRollback(() => this.confirm([commit]))
  }

  private load(findings: Findings, content: Incoming, early: EarlyWrites): void {
    const mine = this.spaces.content()
    this.host.transaction(() => {
      this.early = undefined
      this.host.onRollback(() => {
        this.early = early
      })
      this.spaces.write(mine.map((put) => ({ ...put, after: undefined })))
      this.rebase(
        findings,
        'load',
        () => {
          this.host.apply([], 'load', { loads: [...content.loads.values()] })
          return putsIn(content.rest)
        },
        () => this.add(early.merge(this.outbox, mine)),
      )
    })
  }

  private reload(findings: Findings, content: Incoming, keepsExtras: boolean): boolean {
    let hasExtras = false
    this.rebase(findings, 'tab', () => {
      const image = imageOf(content.chunks)
      const extras = this.spaces.content().filter(({ space, key }) => !image.get(space)?.has(key))
      // A checkpoint vouches for a whole cache, which is no longer known to be whole.
      const gone = keepsExtras ? extras.filter(({ space }) => space === CHECKPOINTS) : extras
      hasExtras = gone.length < extras.length
      return gone.map((put): Put => ({ ...put, after: undefined })).concat(putsIn(content.chunks))
    })
    return hasExtras
  }

  /** In one transaction, so the store sees only the net change, and a refusal leaves everything as it was. */
  private rebase(
    { saved, parked }: Findings,
    origin: Origin,
    incoming: () => readonly Put[],
    then?: () => void,
  ): void {
    const { spaces, unsaved } = this
    const statesBefore = new Map(spaces.read(STATE))
    this.host.transaction(() => {
      this.host.onRollback(() => {
        this.unsaved = unsaved
      })
      spaces.write(undoing(unsaved.flatMap(allChangesOf)), { origin })
      const puts = incoming()
      spaces.write(puts, { origin })

      // What other tabs left behind is older than this one's own commits.
      const others = unsaved.filter(({ tab }) => tab !== this.tab)
      const commits = notYetSaved([...others, ...parked, ...unsaved], saved)
      const moves = commits.length ? puts.filter(({ movedFrom }) => movedFrom !== undefined) : []
      this.unsaved = replayCommits(this.outbox, commits, origin, moves)
      then?.()

      const states = spaces.read(STATE)
      const paths = [...statesBefore.keys(), ...states.keys()]
      this.state.show(
        new Set(paths.filter((path) => !equal(states.get(path), statesBefore.get(path)))),
        origin,
      )
    })
  }
}

/** Leaves out the commits that are in the log, and those that are listed twice. */
export function notYetSaved(commits: readonly Unsaved[], saved: SavedCommits): Unsaved[] {
  const highest = new Map(saved)
  return commits.filter(({ tab, number }) => {
    if (number <= (highest.get(tab) ?? 0)) return false
    highest.set(tab, number)
    return true
  })
}
