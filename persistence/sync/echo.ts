import { equal } from '../../src/data/equal.js'
import type { Doc } from '../../src/stream/commit.js'

/** Whether a server's document looks like an insert of ours, under a key that we have not been told. */
export function isEchoOf(inserted: Doc, doc: Doc, keyField: string): boolean {
  // A server may leave out the fields that it does not know.
  const shared = Object.keys(inserted).filter((name) => name !== keyField && Object.hasOwn(doc, name))
  const isSame = (name: string): boolean =>
    equal(inserted[name], doc[name]) || textOf(inserted[name]) === textOf(doc[name])
  return (shared.length > 0 || Object.keys(inserted).length === 1) && shared.every(isSame)
}

function textOf(value: unknown): string {
  return JSON.stringify(value, (_name, part: unknown) => (typeof part === 'bigint' ? String(part) : part))
}
