import { DepotError, messageOf } from '../../src/errors.js'
import { filesIn } from '../format/values.js'

// Files inside JSON.

function toBase64(bytes: Uint8Array): string {
  const pieces: string[] = []
  // A multiple of three, so that only the last piece is padded.
  for (let start = 0; start < bytes.length; start += 24_000)
    pieces.push(btoa(String.fromCharCode(...bytes.subarray(start, start + 24_000))))
  return pieces.join('')
}

/** The text that stands for each file in a value. */
export async function textsOfFiles(value: unknown, encode = toBase64): Promise<Map<Blob, string>> {
  const texts = new Map<Blob, string>()
  for (const file of filesIn(value)) {
    try {
      texts.set(file, encode(new Uint8Array(await file.arrayBuffer())))
    } catch (cause) {
      throw new DepotError(
        'REFUSED',
        `A file cannot be read, or is too large to send as text: ${messageOf(cause)}`,
        { cause },
      )
    }
  }
  return texts
}
