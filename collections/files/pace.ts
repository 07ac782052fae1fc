/** How long reading works before it lets the page draw. */
const SLICE_MS = 25

export interface PaceOptions {
  /** Is told how far the reading has come, from 0 to 1. */
  onProgress?: (fraction: number) => void
  signal?: AbortSignal
}

/** Call it between steps of work. It throws once the reading has been aborted. */
export type Pace = (fraction: number) => Promise<void>

export function paceOf({ onProgress, signal }: PaceOptions): Pace {
  let sliceStart = performance.now()
  return async (fraction) => {
    signal?.throwIfAborted()
    if (fraction < 1 && performance.now() - sliceStart < SLICE_MS) return
    onProgress?.(fraction)
    if (fraction < 1) await nextTask()
    signal?.throwIfAborted()
    sliceStart = performance.now()
  }
}

/** A timer would wait a second in a tab that is hidden. */
function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel()
    port1.onmessage = () => {
      port1.close()
      resolve()
    }
    port2.postMessage(null)
  })
}
