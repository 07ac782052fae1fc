import { isPlain, type Dictionary } from './objects.js'

export function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength)
}

/** Deep equality of plain data. Key order does not count, and NaN equals itself. */
export function equal(a: unknown, b: unknown): boolean {
  if (a === b) return true
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b) return a !== a && b !== b
  if (isPlain(a)) {
    return isPlain(b) && equalFields(a, b)
  }
  if (a.constructor !== b.constructor) return false
  if (a instanceof Date) return equal(+a, +b)
  if (a instanceof Map || a instanceof Set) return equal([...a], [...(b as Set<unknown>)])
  // What is left is an array, a typed array, or something that equals only itself.
  const list = a as Partial<unknown[]>
  const other = b as unknown[]
  return list.length === other.length && !!list.every?.((item, i) => equal(item, other[i]))
}

function equalFields(a: Dictionary, b: Dictionary): boolean {
  const names = Object.keys(a)
  const others = Object.keys(b)
  if (names.length !== others.length) return false
  for (let i = 0; i < names.length; i++) {
    const name = names[i]
    // Mostly both have their names in the same order, which is quicker to see than that `b` has the name.
    if ((name !== others[i] && !Object.hasOwn(b, name)) || !equal(a[name], b[name])) return false
  }
  return true
}

export function sameItems(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((item, i) => item === b[i])
}
