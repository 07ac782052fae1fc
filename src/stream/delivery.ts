import { DepotError } from '../errors.js'
import type { Events } from './events.js'

/** In the order of delivery. What views' options may read is urgent. */
export type Priority = 'urgent' | 'ordinary' | 'commit'

/** How often subscribers may answer each other after one write, before that is taken for an endless loop. */
export const MAX_ANSWERS = 10_000
/** One write may rightly wake any number of subscribers, and each of those others. Counting starts after that. */
const FREE_GENERATIONS = 3

export function endlessLoop(culprit: string): DepotError {
  return new DepotError(
    'LIMIT',
    `${culprit} in an endless loop. Check that a value is different before you write it.`,
  )
}

/**
 * Tells subscribers and then commit listeners, one at a time, so that one that writes is never re-entered and
 * listeners find everything current. What a subscriber causes is of the next generation after its own.
 */
export class Delivery {
  private readonly queues: Record<Priority, Map<() => void, number>> = {
    urgent: new Map(),
    ordinary: new Map(),
    commit: new Map(),
  }
  /** Of what is being delivered. 0 while nothing is. */
  private generation = 0
  private answers = 0
  private hasAnswered = false

  constructor(private readonly events: Events) {}

  /** Whether a write made now would carry an endless loop on. */
  get isLooping(): boolean {
    return this.answers > MAX_ANSWERS
  }

  add(notify: () => void, priority: Priority): void {
    if (!this.hasAnswered && this.generation > FREE_GENERATIONS) this.answers++
    this.hasAnswered = true
    // Refusing writes ends most loops. One that goes on without them, as by turning pages, is cut here.
    if (this.answers <= 2 * MAX_ANSWERS) this.queues[priority].set(notify, this.generation + 1)
  }

  run(): void {
    if (this.generation > 0) return
    const { urgent, ordinary, commit } = this.queues
    try {
      while (this.deliverFrom(urgent) || this.deliverFrom(ordinary) || this.deliverFrom(commit)) {
        this.hasAnswered = false
      }
      if (this.answers > 2 * MAX_ANSWERS) this.events.report(endlessLoop('Subscribers wake each other'))
    } finally {
      this.generation = 0
      this.answers = 0
    }
  }

  private deliverFrom(queue: Map<() => void, number>): boolean {
    for (const [notify, generation] of queue) {
      queue.delete(notify)
      this.generation = generation
      this.events.attempt(notify)
      return true
    }
    return false
  }
}
