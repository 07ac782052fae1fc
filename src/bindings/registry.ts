import { getOwn, hasFields, isPlain, joinPath } from '../data/objects.js'
import { unknownName } from '../errors.js'
import type { AnyStore } from '../store/types.js'

export const installed = new Map<string, AnyStore>()

export function storeNamed(name = 'default'): AnyStore {
  const store = installed.get(name)
  if (!store) throw unknownName('installed store', name, installed.keys())
  return store
}

/** Finds the owner of the member at a dot path, or throws with the paths that exist. */
export function locate(section: object, kind: string, path: string): { owner: object; key: string } {
  const parents = String(path).split('.')
  const key = parents.pop() as string
  const owner = parents.reduce<unknown>(getOwn, section)
  const isAllowed = kind === 'state path' || kind === 'collection' || typeof getOwn(owner, key) === 'function'
  if (hasFields(owner) && Object.hasOwn(owner, key) && isAllowed) return { owner, key }
  throw unknownName(kind, path, pathsIn(section, '', []))
}

function pathsIn(branch: object, parent: string, ancestors: object[]): string[] {
  return Object.entries(branch).flatMap(([key, value]: [string, unknown]) => {
    const path = joinPath(parent, key)
    return isPlain(value) && !ancestors.includes(value) ? pathsIn(value, path, [...ancestors, branch]) : path
  })
}
