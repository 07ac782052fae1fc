import { DepotError } from '../../src/errors.js'

const MAX_BYTES = 256 * 1024 * 1024

export function badFile(fault: string, line?: number): DepotError {
  return new DepotError('BAD_FILE', line ? `Line ${line}: ${fault}` : fault)
}

export function checkSize(size: number): void {
  if (size > MAX_BYTES)
    throw new DepotError('LIMIT', 'The input is over the limit of 256 MB. Split it into parts.')
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n?|\n/).length
}

/** JSON begins with an ASCII character, so the zero bytes around it tell UTF-16 even without a mark. */
function encodingOf([a, b, c, d]: Uint8Array): string {
  if (a === 0x1f && b === 0x8b) throw badFile('The file is compressed with gzip. Unpack it first.')
  if (a === 0x50 && b === 0x4b) throw badFile('The file is a zip archive. Unpack it first.')
  if ((a === 0 && b === 0) || (c === 0 && d === 0))
    throw badFile('The file is in UTF-32, or is not text. Save it as UTF-8.')
  if ((a === 0xff && b === 0xfe) || b === 0) return 'utf-16le'
  return (a === 0xfe && b === 0xff) || a === 0 ? 'utf-16be' : 'utf-8'
}

export function decode(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes)
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes)
  } catch {
    // Which code page it is in cannot be known, and a guess would garble names in silence.
    const lossy = new TextDecoder(encoding).decode(bytes)
    throw badFile(
      `the text is not valid ${encoding.toUpperCase()}. Save the file as UTF-8.`,
      lineAt(lossy, lossy.indexOf('\ufffd')),
    )
  }
}
