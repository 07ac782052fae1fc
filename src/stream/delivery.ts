import { DepotError } from '../errors.js'
import type { Commit } from './commit.js'
import type { Events } from './events.js'

/** How often subscribers may answer each other after one write, before that is taken for an endless loop. */
export const MAX_ANSWERS = 10_000
/** One write may rightly wake any number of subscribers, and each of those others. Counting starts after that. */
const FREE_GENERATIONS = 3

export function endlessLoop(culprit: string): DepotError {
  return new DepotError(
    'LIMIT',
    `${culprit} in a loop, which was stopped after ${MAX_ANSWERS} rounds. Write only when the value must change.`,
  )
}

/**
 * Tells subscribers and then commit listeners, one at a time, so that one that writes is never re-entered and
 * listeners find everything current. What a subscriber causes is of the next generation after its own.
 */
export class Delivery {
  private readonly urgent = new Map<() => void, number>()
  private readonly ordinary = new Map<() => void, number>()
  private readonly commits: { commit: Commit; plugin: string | undefined; generation: number }[] = []
  /** Of what is being delivered. 0 while nothing is. */
  private generation = 0
  private hasAnswered = false
  private answers = 0
  /** Once a loop has been found: the subscribers that have had their last call. */
  private stopped: Set<() => void> | undefined
  private hasNamedLoop = false

  constructor(private readonly events: Events) {}

  addNotification(notify: () => void, isUrgent: boolean): void {
    const queue = isUrgent ? this.urgent : this.ordinary
    queue.set(notify, this.generation + 1)
    this.hasAnswered = true
  }

  addCommit(commit: Commit, plugin: string | undefined): void {
    this.commits.push({ commit, plugin, generation: this.generation + 1 })
    this.hasAnswered = true
  }

  /** Whether a write made now would carry an endless loop on. */
  get isLooping(): boolean {
    return this.stopped !== undefined && this.generation > FREE_GENERATIONS
  }

  /** The error that ends the loop, for the write that would have carried it on. */
  refusal(target: string): DepotError {
    this.hasNamedLoop = true
    return endlessLoop(`A subscriber or listener writes ${target}`)
  }

  run(): void {
    if (this.generation > 0) return
    try {
      while (this.deliverOne()) this.countAnswer()
      if (this.stopped && !this.hasNamedLoop)
        this.events.report(endlessLoop("A view's subscribers wake each other"))
    } finally {
      this.generation = 0
      this.answers = 0
      this.stopped = undefined
      this.hasNamedLoop = false
    }
  }

  private deliverOne(): boolean {
    this.hasAnswered = false
    const queue = this.urgent.size ? this.urgent : this.ordinary
    for (const [notify, generation] of queue) {
      queue.delete(notify)
      this.generation = generation
      if (!this.stopped?.has(notify)) this.events.attempt(notify)
      this.stopped?.add(notify)
      return true
    }
    const next = this.commits.shift()
    if (!next) return false
    this.generation = next.generation
    this.events.emit('commit', next.commit, next.plugin)
    return true
  }

  private countAnswer(): void {
    if (this.hasAnswered && this.generation > FREE_GENERATIONS) this.answers++
    if (this.answers >= MAX_ANSWERS) this.stopped ??= new Set()
  }
}
