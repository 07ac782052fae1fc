import { damaged } from './damage.js'

/** Finds accidents, not forgeries. Each step can be undone, so a change within one word always shows. */
export function checksum(bytes: Uint8Array, context = ''): number {
  const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  let sum = bytes.length
  let at = 0
  for (; at + 4 <= bytes.length; at += 4) sum = mix(sum, words.getInt32(at, true))
  for (; at < bytes.length; at++) sum = mix(sum, bytes[at])
  for (let i = 0; i < context.length; i++) sum = mix(sum, context.charCodeAt(i))
  return sum >>> 0
}

function mix(sum: number, word: number): number {
  const product = Math.imul(sum ^ word, 0x9e3779b1)
  return product ^ (product >>> 15)
}

/** A list of numbers is stored as the narrowest of these that keeps them all. */
const WIDTHS = [Uint8Array, Uint16Array, Int32Array, Float64Array]

function widthOf(numbers: ArrayLike<number>): number {
  let bits = 0
  for (let i = 0; i < numbers.length; i++) {
    if (!Object.is(numbers[i] | 0, numbers[i])) return 3
    bits |= numbers[i]
  }
  if (bits >>> 8 === 0) return 0
  return bits >>> 16 === 0 ? 1 : 2
}

const LARGEST_KEPT = 2 ** 21

export function joinBytes(parts: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0))
  let at = 0
  for (const part of parts) {
    whole.set(part, at)
    at += part.length
  }
  return whole
}

/** Allocating a buffer costs more than filling it, so a writer is used again after `reset`. */
export class ByteWriter {
  private buffer = new Uint8Array(1024)
  private length = 0

  get bytes(): Uint8Array<ArrayBuffer> {
    return this.buffer.subarray(0, this.length)
  }

  reset(): void {
    this.length = 0
    if (this.buffer.length > LARGEST_KEPT) this.buffer = new Uint8Array(1024)
  }

  byte(value: number): void {
    const at = this.advance(1)
    this.buffer[at] = value
  }

  /** Seven bits to a byte, lowest first. */
  count(value: number): void {
    let rest = value
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.byte((rest % 0x80) + 0x80)
    this.byte(rest)
  }

  block(bytes: Uint8Array): void {
    this.count(bytes.length)
    const at = this.advance(bytes.length)
    this.buffer.set(bytes, at)
  }

  /** As UTF-8, up to the end of the bytes. */
  lastText(text: string): void {
    const at = this.advance(text.length * 3)
    this.length = at + new TextEncoder().encodeInto(text, this.buffer.subarray(at)).written
  }

  numbers(values: ArrayLike<number>): void {
    const width = widthOf(values)
    const Numbers = WIDTHS[width]
    this.byte(width)
    while (this.length % Numbers.BYTES_PER_ELEMENT) this.byte(0)
    const at = this.advance(values.length * Numbers.BYTES_PER_ELEMENT)
    const numbers = new Numbers(this.buffer.buffer, at, values.length)
    for (let i = 0; i < values.length; i++) numbers[i] = values[i]
  }

  /** Makes room, and returns where it begins. */
  private advance(size: number): number {
    if (this.length + size > this.buffer.length) {
      const larger = new Uint8Array(Math.max(this.length + size, this.buffer.length * 2))
      larger.set(this.bytes)
      this.buffer = larger
    }
    this.length += size
    return this.length - size
  }
}

export class ByteReader {
  private at = 0
  private readonly buffer: Uint8Array<ArrayBuffer>

  constructor(bytes: Uint8Array<ArrayBuffer>) {
    // A typed array must begin at a multiple of its width.
    this.buffer = bytes.byteOffset % 8 ? bytes.slice() : bytes
  }

  get remaining(): number {
    return this.buffer.length - this.at
  }

  byte(): number {
    return this.buffer[this.advance(1)]
  }

  count(): number {
    let value = 0
    for (let scale = 1; scale < 2 ** 42; scale *= 0x80) {
      const byte = this.byte()
      value += (byte % 0x80) * scale
      if (byte < 0x80) return value
    }
    throw malformed()
  }

  block(): Uint8Array {
    return this.take(this.count())
  }

  numbers(count: number): ArrayLike<number> & Iterable<number> {
    const width = this.byte()
    const Numbers = WIDTHS.at(width)
    if (!Numbers) throw malformed()
    while (this.at % Numbers.BYTES_PER_ELEMENT) this.byte()
    const { buffer, byteOffset } = this.buffer
    return new Numbers(buffer, byteOffset + this.advance(count * Numbers.BYTES_PER_ELEMENT), count)
  }

  private take(size: number): Uint8Array {
    return this.buffer.subarray(this.advance(size), this.at)
  }

  /** Returns where the bytes begin. */
  private advance(size: number): number {
    if (!(size >= 0 && size <= this.remaining)) throw malformed()
    this.at += size
    return this.at - size
  }
}

export function malformed(): Error {
  return damaged('a record is cut off or malformed')
}
