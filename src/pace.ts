// Long work is done in slices, so that the page keeps answering.

/** How long work goes on before it lets the page draw. */
const SLICE_MS = 25
/** How many rows are handled between two looks at the clock. */
const STEP = 500

export interface PaceOptions {
  /** Is told how far the reading has come, from 0 to 1. */
  onProgress?: (fraction: number) => void
  signal?: AbortSignal
}

/** Call it between steps of work. It throws once the work has been aborted. */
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

/** The pace of one stage, whose own progress from 0 to 1 is that of the whole between `from` and `to`. */
export function within(pace: Pace, from: number, to: number): Pace {
  return (fraction) => pace(from + (to - from) * fraction)
}

/** A loop from `start` to `end` that lets the page draw. */
export async function inSteps(
  start: number,
  end: number,
  pace: Pace,
  work: (position: number) => void,
): Promise<void> {
  for (let first = start; first < end; first += STEP) {
    for (let position = first; position < Math.min(end, first + STEP); position++) work(position)
    if (first + STEP < end) await pace(first / end)
  }
}

/** `Array.map` that lets the page draw. */
export async function mapInSteps<T, U>(
  items: readonly T[],
  signal: AbortSignal | undefined,
  map: (item: T, position: number) => U,
): Promise<U[]> {
  const results: U[] = []
  // The list has usually just been parsed, which was a long task already.
  if (items.length > 10 * STEP) await nextTask()
  await inSteps(0, items.length, paceOf({ signal }), (position) =>
    results.push(map(items[position], position)),
  )
  return results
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
