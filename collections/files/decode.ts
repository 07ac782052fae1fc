import { lineAt } from '../../src/data/json-text.js'
import { badArgument, badFile, DepotError } from '../../src/errors.js'
import { pointsToAnotherCodePage } from './code-pages.js'

const MAX_BYTES = 256 * 1024 * 1024

export function checkSize(size: number): void {
  if (size > MAX_BYTES)
    throw new DepotError('LIMIT', 'The input is over the limit of 256 MB. Split it into parts.')
}

export const pdfError = (): DepotError =>
  badFile('The file is a PDF, which has no table to read. Ask for CSV in its place.')

/** JSON and most tables begin with an ASCII character, so the zero bytes around it tell UTF-16 even without a mark. */
function encodingOf([a, b, c, d]: Uint8Array): string {
  if (String.fromCharCode(a, b, c, d) === '%PDF') throw pdfError()
  if (a === 0x1f && b === 0x8b) throw badFile('The file is compressed with gzip. Unpack it first.')
  if (a === 0x50 && b === 0x4b && c < 8 && d < 9)
    throw badFile('The file is a zip archive or a workbook. Unpack it first, or save the sheet as CSV.')
  if (a === 0xd0 && b === 0xcf) throw badFile('The file is a workbook. Save the sheet as CSV.')
  if ((a === 0 && b === 0) || (c === 0 && d === 0))
    throw badFile('The file is in UTF-32, or is not text. Save it as UTF-8.')
  if ((a === 0xff && b === 0xfe) || b === 0) return 'utf-16le'
  return (a === 0xfe && b === 0xff) || a === 0 ? 'utf-16be' : 'utf-8'
}

/** What Windows-1252 has in the place of Latin-1's control characters. Some versions of Node.js leave them as they are. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'
/** `isSheet` allows Windows-1252, in which Excel saves CSV across the West. */
export function decode(bytes: Uint8Array, given: string | undefined, isSheet: boolean): string {
  const encoding = given ?? encodingOf(bytes)
  const decodeAs = (name: string, fatal = false): string => {
    const text = new TextDecoder(name, { fatal }).decode(bytes)
    return /1252/.test(name)
      ? text.replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252[char.charCodeAt(0) - 0x80])
      : text
  }
  try {
    return decodeAs(encoding, true)
  } catch (error) {
    if (error instanceof RangeError)
      throw badArgument("readDocuments' encoding", 'a name such as windows-1251')
    const western = isSheet && !given && encoding === 'utf-8' && bytes[0] !== 0xef && decodeAs('windows-1252')
    if (western && !pointsToAnotherCodePage(western)) return western
    // Which code page it is in cannot be known, and a guess would garble names in silence.
    const lossy = decodeAs(encoding)
    throw badFile(
      `the text is not valid ${encoding.toUpperCase()}. Save the file as UTF-8, or pass its { encoding }.`,
      lineAt(lossy, lossy.indexOf('\ufffd')),
    )
  }
}
