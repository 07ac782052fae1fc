import { getOwn, isPlain, joinPath, type Dictionary } from '../data/objects.js'
import { DepotError } from '../errors.js'
import { checkConfig, SECTIONS } from './mount.js'
import { isDefinition } from '../runtime/definition.js'
import type { Config, Namespaced } from './types.js'

type Merged<Configs> = Configs extends [infer First, ...infer Rest] ? First & Merged<Rest> : unknown

/** Joins configs into one. Branches of one name are joined too, and any other clash throws. */
export function merge<Configs extends Config[]>(...configs: Configs): Merged<Configs> {
  configs.forEach(checkConfig)
  const merged: Config = {}
  for (const section of SECTIONS) {
    const parts = configs.flatMap((config) => config[section] ?? [])
    if (parts.length) merged[section] = parts.reduce((a, b) => join(a, b, section))
  }
  const initializers = configs.flatMap((config) => config.onInitialize ?? [])
  if (initializers.length) {
    merged.onInitialize = async (context) => {
      for (const initialize of initializers) await initialize(context)
    }
  }
  return merged as Merged<Configs>
}

/** Puts each config under its name, in every section. Actions still get the whole store's context. */
export function namespaced<Modules extends Dictionary<Config>>(modules: Modules): Namespaced<Modules> {
  const placed = Object.entries(modules).map(([name, module]) => {
    checkConfig(module)
    const config: Config = { onInitialize: module.onInitialize }
    for (const section of SECTIONS) if (module[section]) config[section] = { [name]: module[section] }
    return config
  })
  return merge(...placed) as Namespaced<Modules>
}

function join(a: unknown, b: unknown, path: string): object {
  if (!isPlain(a) || !isPlain(b) || isDefinition(a) || isDefinition(b)) {
    throw new DepotError('NAME_CLASH', `Two configs define ${path}. Rename one, or use namespaced().`)
  }
  // Descriptors, so that getters stay getters.
  const left = slotsOf(a)
  const right = slotsOf(b)
  const slots = { ...left, ...right }
  for (const key of Object.keys(right)) {
    if (!getOwn(left, key)) continue
    slots[key] = { ...left[key], value: join(left[key].value, right[key].value, joinPath(path, key)) }
  }
  return Object.defineProperties({}, slots)
}

function slotsOf(section: Dictionary): PropertyDescriptorMap {
  return Object.getOwnPropertyDescriptors('__esModule' in section ? { ...section } : section)
}
