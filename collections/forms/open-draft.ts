import { badArgument, checkOptions } from '../../src/errors.js'
import type { FailedEdit } from '../../src/runtime/mounted.js'
import type { Pointer } from '../../src/runtime/pointer.js'
import type { Doc } from '../../src/stream/commit.js'
import { DraftState, type DraftSource } from './draft.js'

// The three ways to a draft: the app's call, a pointer in stored state, and a failure.

function namesIn(options: unknown = {}): readonly string[] {
  checkOptions('draft', options, ['with'])
  const { with: names = [] } = options as { with?: unknown }
  if (Array.isArray(names) && names.every((name) => typeof name === 'string')) return names
  throw badArgument("A draft's with", 'a list of the names of relations')
}

/** Of a stored document, or of a new one that starts with some fields. */
export function openDraft(source: DraftSource, doc: Doc, isNew: boolean, options: unknown): object {
  const { builder, lists } = source.rows
  const start = isNew
    ? {
        doc: builder.withItemKeys(
          builder.copy(doc, () => `A draft for "${builder.name}"`),
          lists,
          () => 'A draft',
        ),
      }
    : { key: builder.keyOf(doc), doc }
  return new DraftState(source, { ...start, with: namesIn(options) }).proxy
}

/** The row or draft that a stored pointer stands for. A draft outlives its document, for the sake of its typing. */
export function followPointer(source: DraftSource, pointer: Pointer): object | null {
  const { rows } = source
  const { $depot, key, related = {} } = pointer
  const stored = key === undefined ? undefined : rows.subscriptions.table.get(rows.formerKeys.current(key))
  if ($depot === 'row') return stored ? rows.rowOf(stored) : null
  const hasTyping = !!pointer.typed?.length || Object.values(related).some(({ drafts }) => drafts.length)
  if (key !== undefined && !stored && !hasTyping) return null
  // A document that is only absent comes back when the draft is saved.
  return new DraftState(
    source,
    rows.builder.copy(pointer, () => 'A stored draft'),
  ).proxy
}

/** A draft with the typing of the first of some failures, and of the others that belong to it. */
export function draftOfFailures(
  source: DraftSource,
  failures: readonly FailedEdit[],
  options: unknown,
): object {
  const [{ collection, key, before, after }] = failures
  const draft = new DraftState(source, { key: before && key, doc: before ?? after, with: namesIn(options) })
  draft.takeBack(
    failures,
    failures.filter((failure) => failure.collection === collection && failure.key === key),
  )
  return draft.proxy
}
