// The reverse of pack.ts. Objects and arrays come back frozen, so that collections can take them without a copy.
import { entryOf, type Dictionary } from '../../src/data/objects.js'
import { ByteReader, malformed } from './bytes.js'
import { BINARY_TYPE, CONSTANTS, KIND, MIXED } from './kinds.js'
import type { Packed } from './pack.js'

/** Throws `DAMAGED` for any bytes that `pack` did not make. Its work is bounded by their length. */
export function unpack({ bytes, attachments }: Packed): unknown {
  try {
    const textsAt = new DataView(bytes.buffer, bytes.byteOffset, bytes.length).getUint32(0, true)
    const input = new ByteReader(bytes.subarray(0, textsAt))
    for (let i = 0; i < 4; i++) input.byte()
    const texts: unknown = JSON.parse(new TextDecoder().decode(bytes.subarray(textsAt)))
    if (!Array.isArray(texts)) throw malformed()
    const value = new Unpacker(input, texts, attachments).column(1)[0]
    if (input.remaining) throw malformed()
    return value
  } catch {
    // Besides our own checks, JSON, a constructor or the stack may have refused.
    throw malformed()
  }
}

/** A column that is being dealt out. */
interface Cursor {
  count: number
  values: ArrayLike<unknown>
  next: number
}

const newCursor = (): Cursor => ({ count: 0, values: [], next: 0 })

class Unpacker {
  constructor(
    private readonly input: ByteReader,
    private readonly texts: readonly unknown[],
    private readonly attachments: readonly unknown[],
  ) {}

  column(count: number): ArrayLike<unknown> {
    if (count === 0) return []
    const kind = this.input.byte()
    if (kind !== MIXED) return this.ofKind(kind, count)
    const kinds = this.input.numbers(count)
    const cursors = new Map<number, Cursor>()
    for (const each of kinds) if (!(each in CONSTANTS)) entryOf(cursors, each, newCursor).count++
    for (const [each, cursor] of cursors) cursor.values = this.ofKind(each, cursor.count)
    const values = new Array<unknown>(count)
    for (let i = 0; i < count; i++) {
      const cursor = cursors.get(kinds[i])
      values[i] = cursor ? cursor.values[cursor.next] : CONSTANTS[kinds[i]]
      if (cursor) cursor.next++
    }
    return values
  }

  /** Every kind begins with a number for each value, so no count can ask for more than the bytes hold. */
  private ofKind(kind: number, count: number): ArrayLike<unknown> {
    switch (kind) {
      case KIND.number:
        return this.input.numbers(count)
      case KIND.string:
        return this.strings(count)
      case KIND.object:
        return this.objects(count)
      case KIND.array:
        return this.lists(count)
      case KIND.date:
        return [...this.input.numbers(count)].map((time) => new Date(time))
      case KIND.bigint:
        return this.strings(count).map(BigInt)
      case KIND.pattern:
        return this.strings(count).map(patternOf)
      case KIND.binary:
        return this.strings(count).map((type) => binaryOf(type, this.input.block()))
      case KIND.map:
        return this.lists(count).map((entries) => new Map(entries as [unknown, unknown][]))
      case KIND.set:
        return this.lists(count).map((items) => new Set(items))
      case KIND.attachment:
        return [...this.input.numbers(count)].map((position) => this.attachmentAt(position))
      default:
        throw malformed()
    }
  }

  private attachmentAt(position: number): unknown {
    if (!(position in this.attachments)) throw malformed()
    return this.attachments[position]
  }

  private strings(count: number): string[] {
    const positions = this.input.numbers(count)
    const strings = new Array<string>(count)
    for (let i = 0; i < count; i++) {
      const text = this.texts[positions[i]]
      if (typeof text !== 'string') throw malformed()
      strings[i] = text
    }
    return strings
  }

  private lists(count: number): (readonly unknown[])[] {
    const lengths = this.input.numbers(count)
    let total = 0
    for (let i = 0; i < count; i++) {
      if (lengths[i] >>> 0 !== lengths[i]) throw malformed()
      total += lengths[i]
    }
    const items = this.column(total)
    const lists = new Array<readonly unknown[]>(count)
    let next = 0
    for (let i = 0; i < count; i++) {
      const list = new Array<unknown>(lengths[i])
      for (let at = 0; at < list.length; at++) list[at] = items[next + at]
      next += list.length
      lists[i] = Object.freeze(list)
    }
    return lists
  }

  private objects(count: number): Dictionary[] {
    const cursors = new Map<string, Cursor>()
    const shapes = []
    for (let left = this.input.count(); left > 0; left--) {
      const names = this.strings(this.input.count())
      const template = templateOf(names)
      shapes.push({
        names,
        template,
        cursors: names.map((name) => entryOf(cursors, name, newCursor)),
        uses: 0,
      })
    }
    const positions = this.input.numbers(count)
    for (let i = 0; i < count; i++) shapes[positions[i]].uses++
    for (const shape of shapes) for (const cursor of shape.cursors) cursor.count += shape.uses
    for (const cursor of cursors.values()) cursor.values = this.column(cursor.count)

    const objects = new Array<Dictionary>(count)
    for (let i = 0; i < count; i++) {
      const { names, template, cursors: fields } = shapes[positions[i]]
      // The copy has each name as its own already, so even `__proto__` is assigned as data.
      const object: Dictionary = { ...template }
      for (let field = 0; field < names.length; field++) {
        const cursor = fields[field]
        object[names[field]] = cursor.values[cursor.next]
        cursor.next++
      }
      objects[i] = Object.freeze(object)
    }
    return objects
  }
}

/** V8 lays out an object from JSON with all its fields inside it, and so its copies too. */
function templateOf(names: readonly string[]): Dictionary {
  return JSON.parse(`{${names.map((name) => `${JSON.stringify(name)}:null`).join()}}`) as Dictionary
}

function patternOf(text: string): RegExp {
  const end = text.lastIndexOf('/')
  return new RegExp(text.slice(1, end), text.slice(end + 1))
}

function binaryOf(type: string, bytes: Uint8Array): unknown {
  if (!BINARY_TYPE.test(type)) throw malformed()
  const { buffer } = bytes.slice()
  return type === 'ArrayBuffer' ? buffer : new globalThis[type as 'Uint8Array'](buffer)
}
