import type { PluginHost } from '../store/plugin.js'
import type { Commit } from '../stream/commit.js'
import type { Execution, Outcome } from '../stream/events.js'
import { messageOf } from '../errors.js'
import { preview } from './preview.js'

const MAX_ENTRIES = 200
const MAX_DETAILS = 50
const CHANGES_SHOWN = 5

/** An action, or a write from outside any. It holds text alone, so it keeps none of the app's data alive. */
export interface Entry {
  readonly id: number
  readonly title: string
  readonly details: string[]
  /** Unset while the action runs. */
  ms?: number
  error?: string
}

/** The latest actions, each with its effects and commits. */
export class Timeline {
  readonly entries: Entry[] = []
  private readonly running = new Map<number, { entry: Entry; start: number }>()
  private lastId = 0

  constructor(
    host: PluginHost,
    private readonly onChange: () => void,
  ) {
    const { store } = host
    store.on('action:start', (action) =>
      this.begin(action, this.add(`${action.name}(${preview(action.payload, '')})`)),
    )
    store.on('effect:start', (effect) =>
      this.begin(
        effect,
        this.running.get(effect.parent ?? -1)?.entry ?? this.current() ?? this.add('outside an action', 0),
      ),
    )
    store.on('action:end', (outcome) =>
      this.end(outcome, (entry, ms, error) => Object.assign(entry, { ms, error })),
    )
    store.on('effect:end', (outcome) =>
      this.end(outcome, (entry, ms, error) =>
        this.detail(
          entry,
          `effect ${outcome.name} ${preview(outcome.payload)}, ${ms} ms${error ? `, failed: ${error}` : ''}`,
        ),
      ),
    )
    store.on('commit', (commit, plugin) => plugin === host.name || this.commit(commit))
  }

  /** After an await, nothing tells which action is running, so the one that started last is assumed. */
  private current(): Entry | undefined {
    return [...this.running.values()]
      .map(({ entry }) => entry)
      .filter(({ ms }) => ms === undefined)
      .at(-1)
  }

  private add(title: string, ms?: number): Entry {
    this.lastId++
    const entry = { id: this.lastId, title, details: [], ms }
    this.entries.push(entry)
    if (this.entries.length > MAX_ENTRIES) this.entries.shift()
    this.onChange()
    return entry
  }

  private begin({ id }: Execution, entry: Entry): void {
    this.running.set(id, { entry, start: performance.now() })
    // An action that never ends must not be held for ever.
    if (this.running.size > MAX_ENTRIES) this.running.delete(this.running.keys().next().value as number)
  }

  private end(outcome: Outcome, note: (entry: Entry, ms: number, error: string | undefined) => void): void {
    const run = this.running.get(outcome.id)
    this.running.delete(outcome.id)
    if (run)
      note(
        run.entry,
        Math.round((performance.now() - run.start) * 10) / 10,
        'error' in outcome ? messageOf(outcome.error) : undefined,
      )
    this.onChange()
  }

  private detail({ details }: Entry, text: string): void {
    if (details.length < MAX_DETAILS) details.push(text)
    else details[MAX_DETAILS] = 'and more'
  }

  private commit({ id, origin, changes }: Commit): void {
    // After a log-out, nothing of that user may stay on show.
    if (origin === 'reset') this.entries.length = 0
    const entry = (origin === 'local' && this.current()) || this.add(`${origin} write`, 0)
    this.detail(entry, `commit ${id}: ${changes.length} ${changes.length === 1 ? 'change' : 'changes'}`)
    for (const change of origin === 'reset' ? [] : changes.slice(0, CHANGES_SHOWN)) {
      const place = 'path' in change ? change.path : `${change.collection} ${preview(change.key)}`
      this.detail(entry, `  ${place}: ${preview(change.before)} → ${preview(change.after)}`)
    }
    this.onChange()
  }
}
