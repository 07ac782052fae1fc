import { byItems, byPositions, isPosition, keyFieldAt, type Lists } from '../../src/data/lists.js'
import { entryOf, getOwn, isPlain, joinPath, type Dictionary } from '../../src/data/objects.js'

// Turns a server's validation errors into messages by dot path. The empty path is for the whole document.

type Errors = Dictionary<string>

/** Reads a tree whose leaves are messages, or lists of them. `general` are the names that stand for no field. */
export function flatErrors(tree: unknown, general: readonly string[] = []): Errors | undefined {
  const found: [string, string][] = []
  const visit = (value: unknown, path: string): void => {
    if (typeof value === 'string') found.push([path, value])
    else if (Array.isArray(value))
      value.forEach((item, i) => visit(item, typeof item === 'string' ? path : joinPath(path, String(i))))
    else if (isPlain(value))
      for (const [name, part] of Object.entries(value))
        visit(part, general.includes(name) ? path : joinPath(path, name))
  }
  // A web page is no message.
  if (!(typeof tree === 'string' && /^\s*</.test(tree))) visit(tree, '')
  return joined(found)
}

/** Reads a list of `{ [nameField], message }`. */
export function listedErrors(
  faults: readonly unknown[],
  nameField: string,
  toPath = (name: string): string => name,
): Errors | undefined {
  return joined(
    faults.flatMap((fault): [string, string][] => {
      const name = getOwn(fault, nameField)
      const message = getOwn(fault, 'message')
      return typeof message === 'string' ? [[typeof name === 'string' ? toPath(name) : '', message]] : []
    }),
  )
}

export function mapNames(errors: Errors, rename: (name: string) => string): Errors | undefined {
  return joined(Object.entries(errors).map(([name, message]) => [rename(name), message]))
}

/** Spells a server's paths as the document does. `Lines[0].Qty` becomes `lines.0.qty`, and `customer` `customer_id`. */
export function inTermsOf(doc: Dictionary, declared: readonly string[], errors: Errors): Errors | undefined {
  const plain = (name: string): string => name.toLowerCase().replaceAll('_', '')
  const isCamel = Object.keys(doc).every((name) => !/^[A-Z]/.test(name))
  return mapNames(errors, (given) => {
    let value: unknown = doc
    const parts = given
      .split(/[.[\]]+/)
      .filter(Boolean)
      .map((part) => {
        const names = [...Object.keys(value ?? {}), ...declared.flatMap((path) => path.split('.'))]
        const spellings = [plain(part), plain(part).replace(/attributes$/, ''), `${plain(part)}id`]
        const match = spellings.flatMap((spelling) => names.filter((name) => plain(name) === spelling))
        const name = names.includes(part)
          ? part
          : (match.at(0) ?? (isCamel ? part[0].toLowerCase() + part.slice(1) : part))
        value = typeof value === 'object' ? getOwn(value, name) : undefined
        return name
      })
    return parts.join('.')
  })
}

/** A server counts the items of a list as they were sent. This counts them as they are in `doc`. */
export function byPositionsIn(
  doc: Dictionary,
  sent: Dictionary,
  lists: Lists | undefined,
  errors: Errors,
): Errors | undefined {
  return mapNames(errors, (name) => {
    // Rails gives no position, unless the model asks for it. That is no loss if one item was sent.
    const [first, ...rest] = name.split('.')
    const items = getOwn(sent, first)
    const isOnlyItem =
      keyFieldAt(lists, [first]) &&
      Array.isArray(items) &&
      items.length === 1 &&
      rest.length &&
      !isPosition(rest[0])
    const path = isOnlyItem ? [first, '0', ...rest] : [first, ...rest]
    return (byPositions(doc, byItems(sent, path, lists)) ?? [first]).join('.')
  })
}

function joined(found: readonly (readonly [string, string])[]): Errors | undefined {
  const byPath = new Map<string, string[]>()
  for (const [path, message] of found)
    if (message) entryOf<string, string[]>(byPath, path, () => []).push(message)
  return byPath.size
    ? Object.fromEntries([...byPath].map(([path, messages]) => [path, messages.join(' ')]))
    : undefined
}
