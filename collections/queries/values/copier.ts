import { hasFields, isPlain, setOwn, type Dictionary } from '../../../src/data/objects.js'
import { DepotError, type ErrorCode } from '../../../src/errors.js'
import { ko } from '../../../src/knockout.js'
import { fieldNames } from '../../../src/state/marks.js'

export const MAX_DEPTH = 100

/** On a row: its document. A row's fields are computeds, which would otherwise be dropped. */
export const ROW_DOCUMENT: unique symbol = Symbol('row document')

/** Unwinds from a bad value and gathers its path on the way, so that good documents pay nothing for it. */
class Refusal extends Error {
  readonly path: (string | number)[] = []
  readonly parents: unknown[] = []
}

/** Makes the frozen copies that a collection stores. */
export class Copier {
  /** Whether anything taken in held a Date or a typed array, which freezing cannot protect. */
  sawMutable = false

  constructor(private readonly code: ErrorCode = 'BAD_DOCUMENT') {}

  /** `subject` names the input in an error. `depth` is how deep in a document it will stand. */
  take(input: unknown, subject: () => string, depth = 0): unknown {
    try {
      return this.copy(input, depth)
    } catch (error) {
      throw error instanceof Refusal ? this.explain(error, subject()) : error
    }
  }

  /** Flags the mutable values of a document that is frozen already. */
  inspect(value: unknown): void {
    if (this.sawMutable || typeof value !== 'object' || !value) return
    if (Array.isArray(value)) {
      for (let i = 0; i < value.length; i++) if (typeof value[i] === 'object') this.inspect(value[i])
    } else if (isPlain(value)) {
      for (const key in value) if (typeof value[key] === 'object') this.inspect(value[key])
    } else this.sawMutable = !(value instanceof Blob)
  }

  private copy(input: unknown, depth: number): unknown {
    if (typeof input === 'function') {
      if (ko.isComputed(input) || !ko.isObservable(input)) return undefined
      if (depth > MAX_DEPTH) throw new Refusal()
      const held: unknown = input.peek()
      return this.copy(held, typeof held === 'function' ? depth + 1 : depth)
    }
    if (typeof input === 'symbol') throw new Refusal('a symbol')
    if (typeof input !== 'object' || input === null) return input
    const isList = Array.isArray(input)
    const isLiteral = !isList && isPlain(input)
    if (!isList && !isLiteral && !hasFields(input)) return this.copyBuiltIn(input)
    if (depth >= MAX_DEPTH) throw new Refusal()

    let key: string | number = 0
    try {
      if (isList) {
        const list = (input as unknown[]).slice()
        for (; key < list.length; key++)
          if (!isScalar(list[key])) list[key] = this.copy(list[key], depth + 1) ?? null
        return Object.freeze(list)
      }
      const fields = isLiteral ? { ...input } : fieldsOf(input as Dictionary)
      let hasGaps = false
      for (key in fields) {
        const field = fields[key]
        if (isScalar(field)) continue
        const value = key === '__ko_mapping__' ? undefined : this.copy(field, depth + 1)
        setOwn(fields, key, value)
        hasGaps ||= value === undefined
      }
      // `delete` would turn the object into a slow dictionary.
      return Object.freeze(
        hasGaps ? Object.fromEntries(Object.entries(fields).filter(([, v]) => v !== undefined)) : fields,
      )
    } catch (error) {
      if (error instanceof Refusal) {
        error.path.unshift(key)
        error.parents.unshift(input)
      }
      throw error
    }
  }

  private copyBuiltIn(input: object): unknown {
    if (input instanceof Blob) return input
    const copy = copyMutable(input)
    if (!copy) throw new Refusal(`a ${Object.prototype.toString.call(input).slice(8, -1)}`)
    if (copy instanceof Date && Number.isNaN(+copy)) throw new Refusal('an invalid Date')
    this.sawMutable = true
    return copy
  }

  private explain({ message, path, parents }: Refusal, subject: string): DepotError {
    if (message) {
      const advice = 'Use JSON values, Dates, bigints, Blobs or typed arrays.'
      return new DepotError(
        this.code,
        `${subject} has ${message}${path.length ? ` at "${path.join('.')}"` : ''}. ${advice}`,
      )
    }
    const repeat = parents.findIndex((parent, i) => parents.indexOf(parent) < i)
    if (repeat >= 0) {
      return new DepotError(
        this.code,
        `${subject} has a cycle at "${path.slice(0, repeat).join('.')}". Store the other object's key instead.`,
      )
    }
    return tooDeep(subject)
  }
}

export function tooDeep(subject: string): DepotError {
  return new DepotError(
    'LIMIT',
    `${subject} is nested deeper than the limit of ${MAX_DEPTH} levels. Flatten it.`,
  )
}

function isScalar(value: unknown): boolean {
  return (
    typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' || value === null
  )
}

function fieldsOf(input: Dictionary): Dictionary {
  const document = (input as { [ROW_DOCUMENT]?: Dictionary })[ROW_DOCUMENT]
  return document ? { ...document } : Object.fromEntries(fieldNames(input).map((key) => [key, input[key]]))
}

function copyMutable(value: object): object | undefined {
  if (Object.prototype.toString.call(value) === '[object Date]') return new Date(+(value as Date))
  if (!ArrayBuffer.isView(value) || value instanceof DataView) return undefined
  // Node's Buffer has a `slice` that shares memory, so a byte array is rebuilt.
  return value instanceof Uint8Array ? new Uint8Array(value) : (value as Int8Array).slice()
}

/** A stored value for a caller: the same one, unless it holds Dates or typed arrays, which are copied. */
export function expose<T>(value: T): T {
  if (typeof value !== 'object' || !value) return value
  if (!Array.isArray(value) && !isPlain(value)) return (copyMutable(value) ?? value) as T
  let copy: object | undefined
  for (const [key, field] of Object.entries<unknown>(value)) {
    const exposed = expose(field)
    if (Object.is(exposed, field)) continue
    copy ??= Array.isArray(value) ? [...(value as unknown[])] : { ...value }
    setOwn(copy, key, exposed)
  }
  return copy ? (Object.freeze(copy) as T) : value
}
