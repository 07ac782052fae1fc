import { isPlain, type Dictionary } from '../../../src/data/objects.js'
import { filesIn } from '../../format/values.js'
import { Digits, stringifyJson, textOf } from '../json.js'
import type { FormStyle } from './framework.js'

// A body with files in it, as a multipart form. The browser reads the files as it sends them.

type Path = readonly (string | number)[]

/** As in `parts[0][sku]` and `tags[]`. */
export function bracketed([first, ...rest]: Path): string {
  const isItem = (part: string | number, i: number): boolean =>
    typeof part === 'number' && i === rest.length - 1
  return first + rest.map((part, i) => (isItem(part, i) ? '[]' : `[${part}]`)).join('')
}

export function toForm(body: Dictionary, list: URL, style: FormStyle = {}): FormData {
  const { name = bracketed, booleans = ['false', 'true'] } = style
  const form = new FormData()
  const add = (value: unknown, path: Path): void => {
    if (value instanceof Blob) return form.append(name(path, list), value)
    if (!Array.isArray(value) && !isPlain(value)) {
      const text =
        typeof value === 'boolean'
          ? booleans[Number(value)]
          : textOf(value instanceof Digits ? value.text : (value ?? ''))
      return form.append(name(path, list), text)
    }
    const parts: [string | number, unknown][] = Array.isArray(value)
      ? [...value.entries()]
      : Object.entries(value)
    const isOfObjects = isPlain(value) || value.some(isPlain)
    if (style.addsJson && path.length === 1 && isOfObjects && !filesIn(value).size)
      form.append(String(path[0]), stringifyJson(value))
    for (const [part, field] of parts) add(field, [...path, part])
  }
  add(body, [])
  return form
}
