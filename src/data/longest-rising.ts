interface Link<T> {
  readonly item: T
  readonly previous: Link<T> | undefined
}

/** The most items that are in rising order already, and so need not move when a list is put in order. */
export function longestRising<T>(items: readonly T[], valueOf: (item: T) => number): Set<T> {
  const ends: Link<T>[] = []
  for (const item of items) {
    let low = 0
    let high = ends.length
    while (low < high) {
      const middle = (low + high) >> 1
      if (valueOf(ends[middle].item) < valueOf(item)) low = middle + 1
      else high = middle
    }
    ends[low] = { item, previous: ends[low - 1] }
  }
  const run = new Set<T>()
  for (let link = ends.at(-1); link; link = link.previous) run.add(link.item)
  return run
}
