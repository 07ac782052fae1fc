// Tells which commits belong together, so that undo and sync can take a run of them for one edit.
import { entryOf } from '../data/objects.js'
import { randomId } from '../data/random-id.js'
import type { Change } from './commit.js'

const runs = new WeakMap<EventTarget, string>()

/** Names the run of typing that some changes belong to, if any. A run ends when its input loses the focus. */
export function typingGroup(changes: readonly Change[]): string | undefined {
  const { event, document } = globalThis as { event?: Event; document?: Document }
  const isInput = event?.type === 'input'
  const input = (isInput ? event.composedPath()[0] : document?.activeElement) as
    HTMLInputElement | null | undefined
  if (typeof input?.value !== 'string' || /checkbox|radio|select|button|submit/.test(input.type))
    return undefined
  // Some bindings write a moment after the key, so what was written is compared with what the input holds.
  const isLate = !event || event.type.startsWith('key')
  if (!isInput && !(isLate && changes.length === 1 && writes(changes[0], input.value))) return undefined
  return entryOf(runs, input, () => {
    input.addEventListener('blur', () => runs.delete(input), { once: true })
    return randomId()
  })
}

function writes(change: Change, text: string): boolean {
  if ('path' in change) return change.after === text
  const { before, after = {} } = change
  return !!before && Object.keys(after).some((name) => after[name] === text && before[name] !== text)
}

let named: string | undefined

/** Has the commits that are delivered next belong to a run, until `endRun`. */
export function joinRun(run: string | undefined): void {
  named = run
}

export function endRun(): void {
  named = undefined
}

export function namedRun(): string | undefined {
  return named
}
