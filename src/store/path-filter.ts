import { badArgument, unknownName } from '../errors.js'
import type { PluginHost } from './plugin.js'

/** All, none, or a list of dot paths, each of which takes in what lies under it. */
export type PathFilter = boolean | readonly string[]

export function includesPath(filter: PathFilter, path: string): boolean {
  if (typeof filter === 'boolean') return filter
  return filter.some((prefix) => path === prefix || path.startsWith(`${prefix}.`))
}

/** Refuses a misspelt name. One under an unknown first part passes, since a module may bring it later. */
export function checkPathFilters(host: PluginHost, state: PathFilter, collections: PathFilter): void {
  const check = (kind: string, filter: PathFilter, known: string[]): void => {
    if (typeof filter === 'boolean') return
    if (!Array.isArray(filter)) throw badArgument(`The ${kind}s option`, 'true, false or a list of names')
    for (const name of filter as string[]) {
      const has = (prefix: string): boolean => known.some((path) => includesPath([prefix], path))
      if (!has(name) && (!name.includes('.') || has(name.split('.')[0]))) throw unknownName(kind, name, known)
    }
  }
  check('state path', state, [...host.state.keys()])
  check('collection', collections, [...host.collections.keys()])
}
