/** One pending call, which a later one replaces. It never keeps a Node.js process alive. */
export class Timer {
  private handle: ReturnType<typeof setTimeout> | undefined

  get isSet(): boolean {
    return this.handle !== undefined
  }

  set(ms: number, run: () => void): void {
    this.cancel()
    // A longer delay overflows and fires at once.
    this.handle = setTimeout(
      () => {
        this.cancel()
        run()
      },
      Math.min(ms, 2 ** 31 - 1),
    )
    const inNode = this.handle as unknown as { unref?(): void }
    inNode.unref?.()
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

/** Settles as `work` does, or rejects as soon as `signal` is aborted. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(signal.reason as Error)
    signal.addEventListener('abort', stop)
    if (signal.aborted) stop()
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', stop))
  })
}

/** Runs `work` with a signal that is aborted when either of two is. */
export async function withEither<T>(
  first: AbortSignal,
  second: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const either = new AbortController()
  const done = new AbortController()
  for (const signal of [first, second]) {
    signal.throwIfAborted()
    signal.addEventListener('abort', () => either.abort(signal.reason), { signal: done.signal })
  }
  try {
    return await work(either.signal)
  } finally {
    done.abort()
  }
}
