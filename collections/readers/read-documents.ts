import { bytesOf } from '../../src/data/equal.js'
import { isPlain, type Dictionary } from '../../src/data/objects.js'
import { badArgument, checkOptions, DepotError, messageOf } from '../../src/errors.js'
import { copy } from '../../src/state/copy.js'
import { Copier, MAX_DEPTH } from '../values/copier.js'
import { describe } from '../values/compare.js'
import { badFile, checkSize, decode } from './decode.js'
import { formOf } from './forms.js'
import { JsonText } from './json-text.js'

/**
 * Reads plain documents from a file, its bytes, its text, or what was parsed from it. docs/importing.md
 * lists the forms. `collection` names the list to read where there are several.
 */
export async function readDocuments<T = Dictionary>(
  input: Blob | ArrayBuffer | ArrayBufferView | string | object,
  options: { collection?: string } = {},
): Promise<T[]> {
  checkOptions('readDocuments', options, ['collection'])
  const text = await textOf(input)
  const json = text === undefined ? undefined : new JsonText(text)
  if (json && !json.values.length) throw badFile('the input is empty. For no documents, write [].', 1)
  const { list, read, isFeed } = formOf(json?.values ?? [input], options.collection)

  const copier = new Copier('BAD_FILE')
  const documents = new Map<unknown, unknown>()
  list.forEach((item, position) => {
    const subject = `item ${position + 1}`
    try {
      if (!isPlain(item)) throw new Error(`it is ${describe(item)}, not an object`)
      // The caller's own objects are checked before they are walked, since they may hold a cycle. The
      // depth allowed is three times a document's, as Firestore's form needs.
      const document = read(json ? item : (copier.take(item, () => subject, -2 * MAX_DEPTH) as Dictionary))
      copier.take(document, () => subject)
      documents.set(isFeed ? item.id : position, json ? document : copy(document))
    } catch (error) {
      const line = json?.lineOf(list, position)
      if (error instanceof DepotError)
        throw new DepotError(error.code, `${line ? `Line ${line}: ` : ''}${error.message}`)
      throw badFile(`${subject} cannot be read: ${messageOf(error)}.`, line)
    }
  })
  return [...documents.values()].filter((document) => document !== undefined) as T[]
}

async function textOf(input: unknown): Promise<string | undefined> {
  if (typeof input === 'string') {
    checkSize(input.length)
    return input
  }
  if (input instanceof Blob) {
    checkSize(input.size)
    return decode(new Uint8Array(await input.arrayBuffer()))
  }
  if (input instanceof ArrayBuffer || ArrayBuffer.isView(input)) {
    checkSize(input.byteLength)
    return decode(ArrayBuffer.isView(input) ? bytesOf(input) : new Uint8Array(input))
  }
  if (Array.isArray(input) || isPlain(input)) return undefined
  throw badArgument('What readDocuments reads', 'a File or Blob, bytes, text, an array or a plain object')
}
