import { longestRising } from '../../../src/data/longest-rising.js'

/** Rising numbers for a list, changing as few of its present ones as possible, so that a move is one write. */
export function positionsFor(present: readonly unknown[]): number[] {
  const known = [...present.keys()].filter((i) => Number.isFinite(present[i]))
  const kept = longestRising(known, (i) => present[i] as number)
  const positions: number[] = []
  for (let start = 0, end = 0; end <= present.length; end++) {
    if (end < present.length && !kept.has(end)) continue
    const gap = end - start + 1
    const high = (present[end] as number | undefined) ?? (positions.at(-1) ?? 0) + gap
    const low = positions.at(-1) ?? high - gap
    for (let step = 1; step < gap; step++) positions.push(low + ((high - low) * step) / gap)
    if (end < present.length) positions.push(high)
    start = end + 1
  }
  // After some fifty insertions at one spot, no number is left between two neighbours.
  return positions.every((position, i) => !i || positions[i - 1] < position)
    ? positions
    : positions.map((_position, i) => i + 1)
}

/** The same in whole numbers from 0 up, which is what a server's column takes. Later ones make room. */
export function wholePositionsFor(present: readonly unknown[]): number[] {
  let last = -1
  return positionsFor(present).map((position) => {
    last = Math.max(last + 1, Math.ceil(position))
    return last
  })
}
