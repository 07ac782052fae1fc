import { badArgument, unknownName } from '../errors.js'
import type { PluginHost } from './plugin.js'

/** All, none, or a list of dot paths, each of which takes in what lies under it. */
export type Selection = boolean | readonly string[]

export function selects(selection: Selection, path: string): boolean {
  if (typeof selection === 'boolean') return selection
  return selection.some((prefix) => path === prefix || path.startsWith(`${prefix}.`))
}

/** Refuses a misspelt name. One under an unknown first part passes, since a module may bring it later. */
export function checkSelection(host: PluginHost, state: Selection, collections: Selection): void {
  const check = (kind: string, selection: Selection, known: string[]): void => {
    if (typeof selection === 'boolean') return
    if (!Array.isArray(selection)) throw badArgument(`The ${kind}s option`, 'true, false or a list of names')
    for (const name of selection as string[]) {
      const has = (prefix: string): boolean => known.some((path) => selects([prefix], path))
      if (!has(name) && (!name.includes('.') || has(name.split('.')[0]))) throw unknownName(kind, name, known)
    }
  }
  check('state path', state, [...host.state.keys()])
  check('collection', collections, [...host.collections.keys()])
}
