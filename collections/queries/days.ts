import { declaredName } from '../../src/data/lists.js'
import { isPlain, joinPath } from '../../src/data/objects.js'
import { dayOf } from '../../src/data/text-values.js'

/** A query in which each Date that is compared with a day is the user's own day. */
export function withDays<T>(find: T, days: readonly string[]): T {
  if (!days.length) return find
  const visit = (value: unknown, path: string): unknown => {
    if (value instanceof Date) return days.includes(declaredName(path.split('.'))) ? dayOf(value) : value
    if (Array.isArray(value)) return value.map((item) => visit(item, path))
    if (!isPlain(value)) return value
    return Object.fromEntries(
      Object.entries(value).map(([name, part]) => [
        name,
        visit(part, name[0] === '$' ? path : joinPath(path, name)),
      ]),
    )
  }
  return visit(find, '') as T
}
