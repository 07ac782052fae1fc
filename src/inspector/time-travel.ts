import { DepotError } from '../errors.js'
import type { PluginHost } from '../store/plugin.js'
import type { Change } from '../stream/commit.js'

const MAX_COMMITS = 200
/** Each change holds two versions of a value, so their number is bounded as well. */
const MAX_CHANGES = 20_000

/** Steps the store back through its latest commits. Meanwhile it is suspended, so disk and server see nothing. */
export class TimeTravel {
  private readonly past: (readonly Change[])[] = []
  private readonly future: (readonly Change[])[] = []
  private changeCount = 0

  constructor(
    private readonly host: PluginHost,
    private readonly onChange: () => void,
  ) {
    host.guard((_write, _origin, plugin) => {
      if (!this.future.length || plugin === host.name) return
      throw new DepotError('SUSPENDED', 'The inspector is showing the past. Return to the present to write.')
    })
    host.store.on('commit', ({ origin, changes }, plugin) => {
      if (plugin === host.name) return
      this.past.push(changes)
      this.changeCount += changes.length
      const limit = origin === 'load' || origin === 'reset' ? 0 : MAX_COMMITS
      while (this.past.length > limit || this.changeCount > MAX_CHANGES)
        this.changeCount -= this.past.shift()?.length ?? 0
    })
  }

  get stepsBehind(): number {
    return this.future.length
  }

  get canGoBack(): boolean {
    return this.past.length > 0
  }

  readonly back = (): void => {
    const changes = this.past.pop()
    if (!changes) return
    this.future.push(changes)
    this.host.suspended(true)
    this.show(changes.map((change) => ({ ...change, after: change.before }) as Change))
  }

  readonly forward = (): void => {
    const changes = this.future.at(-1)
    if (!changes) return
    this.show(changes)
    this.past.push(this.future.pop() as readonly Change[])
    if (!this.future.length) this.host.suspended(false)
  }

  readonly resume = (): void => {
    while (this.future.length) this.forward()
  }

  private show(changes: readonly Change[]): void {
    this.host.apply(
      changes.map((change) => ({ ...change, movedFrom: undefined })),
      'load',
    )
    this.onChange()
  }
}
