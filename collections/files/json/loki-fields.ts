import { isPlain, type Dictionary } from '../../../src/data/objects.js'

/** LokiJS adds `$loki`, and puts its own flags into `meta`, beside any of the app's. */
export function withoutLokiFields(item: Dictionary): Dictionary {
  const without = (object: Dictionary, names: string[]): Dictionary =>
    Object.fromEntries(Object.entries(object).filter(([name]) => !names.includes(name)))
  if (!isPlain(item.meta) || !('revision' in item.meta)) return without(item, ['$loki'])
  const meta = without(item.meta, ['revision', 'created', 'updated', 'version'])
  return Object.keys(meta).length ? { ...without(item, ['$loki']), meta } : without(item, ['$loki', 'meta'])
}
