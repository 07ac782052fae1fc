import type { DepotError } from '../../src/errors.js'
import { closed } from '../database/errors.js'
import { backOff, Timer } from '../page/timer.js'

interface Task {
  work: (() => void) | undefined
  readonly resolve: () => void
  readonly reject: (error: unknown) => void
}

export interface Saves {
  canStart(): boolean
  /** Makes one save, and calls `runTasks` in it. Resolves to false if it had to be put off. */
  save(runTasks: () => void): Promise<boolean>
  /** Returns whether there is more to save. */
  onSuccess(): boolean
  /** Returns whether trying again could help. */
  onFailure(error: DepotError, runTasks: () => void): boolean
}

/** Runs saves one at a time, each for all that has asked for one since the last began. */
export class Scheduler {
  private tasks: Task[] = []
  private isDue = false
  private running: Promise<void> | undefined
  private failures = 0
  private readonly retry = new Timer()

  constructor(private readonly saves: Saves) {}

  get isBusy(): boolean {
    return this.running !== undefined
  }

  /** Asks for a save, which starts in a microtask. */
  request(): void {
    this.isDue = true
    this.running ??= Promise.resolve().then(() => this.drain())
  }

  /** Resolves after a whole save. `work` runs in it, with memory up to date and every other tab waiting. */
  run(work?: () => void): Promise<void> {
    return new Promise((resolve, reject) => {
      this.tasks.push({ work, resolve, reject })
      this.request()
    })
  }

  stop(): void {
    this.retry.cancel()
    for (const task of this.tasks.splice(0)) task.reject(closed())
  }

  private async drain(): Promise<void> {
    while (this.isDue && this.saves.canStart()) await this.saveFor(this.tasks.splice(0))
    this.running = undefined
  }

  private async saveFor(tasks: Task[]): Promise<void> {
    const runTasks = (): void => tasks.forEach(runOnce)
    this.isDue = false
    try {
      const isDone = await this.saves.save(() => {
        // What has been asked for until now is in this save: it has read all, and has yet to write.
        runTasks()
        this.isDue = this.tasks.length > 0
      })
      if (isDone) this.succeed(tasks)
      else this.putOff(tasks)
    } catch (error) {
      const canHelp = this.saves.onFailure(error as DepotError, runTasks)
      this.isDue = this.tasks.length > 0
      this.failures++
      if (canHelp) this.retry.set(backOff(this.failures, 200, 30_000), () => this.request())
      for (const task of tasks) task.reject(error)
    }
  }

  private succeed(tasks: readonly Task[]): void {
    this.failures = 0
    this.retry.cancel()
    if (this.saves.onSuccess()) this.isDue = true
    for (const task of tasks) task.resolve()
  }

  private putOff(tasks: readonly Task[]): void {
    this.tasks.unshift(...tasks)
    this.isDue = true
  }
}

function runOnce(task: Task): void {
  const { work } = task
  task.work = undefined
  try {
    work?.()
  } catch (error) {
    task.reject(error)
  }
}
