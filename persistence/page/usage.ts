/** For the whole origin, in bytes. Both are `undefined` where the browser does not say, as on plain http. */
export interface Usage {
  readonly used: number | undefined
  readonly quota: number | undefined
  /** Whether the browser has agreed not to evict the data. */
  readonly persistent: boolean
}

function storageManager(): Partial<StorageManager> {
  return (globalThis.navigator as Partial<Navigator> | undefined)?.storage ?? {}
}

/** Not waited for, since Firefox asks the user. `usage()` tells the answer. */
export function askToPersist(): void {
  storageManager()
    .persist?.()
    .catch(() => undefined)
}

export async function usage(): Promise<Usage> {
  const manager = storageManager()
  const { usage: used, quota } = (await manager.estimate?.()) ?? {}
  return { used, quota, persistent: (await manager.persisted?.()) ?? false }
}
