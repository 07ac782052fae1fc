// Turns values into bytes, column by column. docs/stored-format.md describes the result.
import { bytesOf } from '../../src/data/equal.js'
import { entryOf, type Dictionary } from '../../src/data/objects.js'
import { ByteWriter } from './bytes.js'
import { CONSTANTS, KIND, kindOf, MIXED, tagOf } from './kinds.js'

export interface Packed {
  readonly bytes: Uint8Array<ArrayBuffer>
  /** The values that have no form as bytes, which the bytes name by position. */
  readonly attachments: readonly unknown[]
}

const out = new ByteWriter()

/** A column of text is searched for repeats until this many in a row have been new. */
const LONGEST_DISTINCT_RUN = 50

/** The bytes are the length of the columns, the columns, and then the texts that those name by position. */
export function pack(value: unknown): Packed {
  const packer = new Packer()
  try {
    for (let i = 0; i < 4; i++) out.byte(0)
    packer.column([value])
    new DataView(out.bytes.buffer).setUint32(0, out.bytes.length, true)
    // JSON escapes lone surrogates, which UTF-8 could not keep.
    out.lastText(JSON.stringify(packer.texts))
    return { bytes: out.bytes.slice(), attachments: packer.attachments }
  } finally {
    out.reset()
  }
}

class Packer {
  readonly texts: string[] = []
  readonly attachments: unknown[] = []
  private readonly positions = new Map<string, number>()

  column(values: readonly unknown[]): void {
    if (!values.length) return
    const first = kindOf(values[0])
    if (first >= CONSTANTS.length && values.every((value) => kindOf(value) === first)) {
      out.byte(first)
      return this.ofKind(first, values)
    }
    const kinds = values.map(kindOf)
    out.byte(MIXED)
    out.numbers(kinds)
    const byKind = new Map<number, unknown[]>()
    for (let i = 0; i < values.length; i++) {
      if (kinds[i] >= CONSTANTS.length) entryOf(byKind, kinds[i], () => []).push(values[i])
    }
    for (const [kind, ofKind] of byKind) this.ofKind(kind, ofKind)
  }

  private ofKind(kind: number, values: readonly unknown[]): void {
    switch (kind) {
      case KIND.number:
        return out.numbers(values as number[])
      case KIND.string:
        return this.strings(values as string[])
      case KIND.object:
        return this.objects(values as Dictionary[])
      case KIND.array:
        return this.lists(values as unknown[][])
      case KIND.date:
        return out.numbers(values.map(Number))
      case KIND.bigint:
      case KIND.pattern:
        return this.strings(values.map(String))
      case KIND.binary:
        return this.binaries(values as (ArrayBuffer | ArrayBufferView)[])
      case KIND.map:
      case KIND.set:
        return this.lists(values.map((value) => [...(value as Iterable<unknown>)]))
      default:
        out.numbers(values.map((_value, i) => this.attachments.length + i))
        for (const value of values) this.attachments.push(value)
    }
  }

  private strings(values: readonly string[]): void {
    const { texts } = this
    const positions = new Array<number>(values.length)
    let distinctRun = 0
    for (let i = 0; i < values.length; i++) {
      const text = values[i]
      const isSearching = distinctRun < LONGEST_DISTINCT_RUN
      let position = i > 0 && text === values[i - 1] ? positions[i - 1] : undefined
      if (position === undefined && isSearching) position = this.positions.get(text)
      if (position === undefined) {
        position = texts.length
        texts.push(text)
        if (isSearching) this.positions.set(text, position)
        distinctRun++
      } else if (isSearching) distinctRun = 0
      positions[i] = position
    }
    out.numbers(positions)
  }

  private lists(lists: readonly unknown[][]): void {
    const items: unknown[] = []
    for (const list of lists) for (let i = 0; i < list.length; i++) items.push(list[i])
    out.numbers(lists.map((list) => list.length))
    this.column(items)
  }

  private binaries(values: readonly (ArrayBuffer | ArrayBufferView)[]): void {
    this.strings(values.map(tagOf))
    for (const value of values) out.block(ArrayBuffer.isView(value) ? bytesOf(value) : new Uint8Array(value))
  }

  /** A shape is a list of field names. Each name has one column, whatever the shapes that it is in. */
  private objects(objects: readonly Dictionary[]): void {
    const columns = new Map<string, unknown[]>()
    const shapes = new Map<string, { position: number; names: string[]; columns: unknown[][] }>()
    const shapeOf = (names: string[]): NonNullable<ReturnType<typeof shapes.get>> =>
      entryOf(shapes, JSON.stringify(names), () => ({
        position: shapes.size,
        names,
        columns: names.map((name) => entryOf(columns, name, () => [])),
      }))
    const positions = new Array<number>(objects.length)
    let shape = shapeOf(Object.keys(objects[0]))
    for (let i = 0; i < objects.length; i++) {
      const object = objects[i]
      if (!hasNames(object, shape.names)) shape = shapeOf(Object.keys(object))
      positions[i] = shape.position
      const { names, columns: fields } = shape
      for (let field = 0; field < names.length; field++) fields[field].push(object[names[field]])
    }
    out.count(shapes.size)
    for (const { names } of shapes.values()) {
      out.count(names.length)
      this.strings(names)
    }
    out.numbers(positions)
    for (const values of columns.values()) this.column(values)
  }
}

function hasNames(object: Dictionary, names: readonly string[]): boolean {
  let count = 0
  for (const name in object) {
    if (name !== names[count]) return false
    count++
  }
  return count === names.length
}
