import { isPlain } from './objects.js'

export function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength)
}

/** Deep equality of plain data. Key order does not count, and NaN equals itself. */
export function equal(a: unknown, b: unknown): boolean {
  if (a === b) return true
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b) return a !== a && b !== b
  if (isPlain(a)) {
    const keys = Object.keys(a)
    return (
      isPlain(b) &&
      keys.every((key) => Object.hasOwn(b, key) && equal(a[key], b[key])) &&
      keys.length === Object.keys(b).length
    )
  }
  if (a.constructor !== b.constructor) return false
  if (a instanceof Date) return equal(+a, +b)
  if (a instanceof Map || a instanceof Set) return equal([...a], [...(b as Set<unknown>)])
  // What is left is an array, a typed array, or something that equals only itself.
  const list = a as Partial<unknown[]>
  const other = b as unknown[]
  return list.length === other.length && !!list.every?.((item, i) => equal(item, other[i]))
}

export function sameItems(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((item, i) => item === b[i])
}
