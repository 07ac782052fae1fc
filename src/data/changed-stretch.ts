/** Where two lists differ: from `start` to `oldEnd` in the old one, and to `end` in the new. */
export interface Stretch {
  readonly start: number
  readonly end: number
  readonly oldEnd: number
}

/** Leaves out what is unchanged at either end. `isSame` is asked only about items that are not identical. */
export function changedStretch<Old, New>(
  old: readonly Old[],
  next: readonly New[],
  isSame?: (old: Old, next: New) => boolean,
): Stretch {
  let start = 0
  let end = next.length
  let oldEnd = old.length
  const isKept = (a: Old, b: New): boolean => (a as unknown) === b || !!isSame?.(a, b)
  while (start < end && start < oldEnd && isKept(old[start], next[start])) start++
  while (start < end && start < oldEnd && isKept(old[oldEnd - 1], next[end - 1])) {
    end--
    oldEnd--
  }
  return { start, end, oldEnd }
}

/** The old list, with other items in the place of the stretch. */
export function spliced<T>(old: readonly T[], { start, oldEnd }: Stretch, added: readonly T[]): T[] {
  return start === old.length ? old.concat(added) : old.slice(0, start).concat(added, old.slice(oldEnd))
}
