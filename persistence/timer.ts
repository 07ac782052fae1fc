/** One pending call, which a later one replaces. It never keeps a Node.js process alive. */
export class Timer {
  private handle: ReturnType<typeof setTimeout> | undefined

  get isSet(): boolean {
    return this.handle !== undefined
  }

  set(ms: number, run: () => void): void {
    this.cancel()
    // A longer delay overflows and fires at once.
    this.handle = setTimeout(() => (this.cancel(), run()), Math.min(ms, 2 ** 31 - 1))
    ;(this.handle as unknown as { unref?(): void }).unref?.()
  }

  cancel(): void {
    clearTimeout(this.handle)
    this.handle = undefined
  }
}

/** How long to wait after so many failures in a row. It is spread out, so that tabs do not retry in step. */
export function backOff(failures: number, first: number, longest: number): number {
  return Math.min(longest, first * 2 ** (failures - 1)) * (0.75 + Math.random() / 4)
}

/** Resolves after `ms`, or rejects as soon as `signal` is aborted. */
export function sleep(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const stop = (): void => {
      clearTimeout(handle)
      signal.removeEventListener('abort', stop)
      if (signal.aborted) reject(signal.reason as Error)
      else resolve()
    }
    const handle = setTimeout(stop, signal.aborted ? 0 : Math.min(ms, 2 ** 31 - 1))
    signal.addEventListener('abort', stop)
  })
}
