import { addressOf, type Commit, type DocumentChange } from '../../../src/stream/commit.js'
import { namedGroups, typingGroup } from '../../../src/stream/edit-groups.js'
import type { Queueing } from '../../replica/spaces.js'
import { linkOf } from '../cache/cascades.js'
import { documentsOf, type Parts } from '../cache/parts.js'

/** How one of the user's changes is to be queued, if its collection is synced. It takes its mark out of `brought`. */
export function queueingFor(
  parts: Parts,
  brought: Set<string>,
  change: DocumentChange,
  commit: Commit,
): Queueing | undefined {
  const { collection, key } = change
  const remote = parts.remotes.get(collection)
  if (!remote) return undefined
  const common = { at: Date.now(), local: documentsOf(parts, collection).local }
  if (change.command) {
    const { id, ...command } = change.command
    return { ...common, id, command }
  }
  const group = remote.merge ? 'all' : (namedGroups.get(commit) ?? typingGroup(commit.changes))
  const mayExist = brought.size > 0 && brought.delete(addressOf(collection, key)) && !change.before
  return {
    ...linkOf(parts, commit, change),
    ...common,
    ...(group && { group }),
    ...(mayExist && { mayExist }),
    isUndo: commit.origin === 'history',
  }
}
