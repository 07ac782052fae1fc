// Tells which commits belong together, so that undo and sync can take a group of them for one edit.
import { entryOf } from '../data/objects.js'
import { randomId } from '../data/random-id.js'
import type { Change, Commit } from './commit.js'

const groups = new WeakMap<EventTarget, string>()

/** Names the group of keystrokes that some changes belong to, if any. It ends when its input loses the focus. */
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
  return entryOf(groups, input, () => {
    input.addEventListener('blur', () => groups.delete(input), { once: true })
    return randomId()
  })
}

function writes(change: Change, text: string): boolean {
  if ('path' in change) return change.after === text
  const { before, after = {} } = change
  return !!before && Object.keys(after).some((name) => after[name] === text && before[name] !== text)
}

/** The groups that writers have named for their commits, through `Stream.joinGroup`. */
export const namedGroups = new WeakMap<Commit, string>()
