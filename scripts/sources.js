import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const ROOT = fileURLToPath(new URL('..', import.meta.url))
export const SOURCE_FOLDERS = ['src', 'collections', 'persistence']

/** The files below a folder of the project, by their paths from its root. */
export function filesIn(folder) {
  return readdirSync(join(ROOT, folder), { recursive: true })
    .filter((file) => /\.\w+$/.test(file) && !file.includes('node_modules'))
    .map((file) => `${folder}/${file.replaceAll('\\', '/')}`)
    .sort()
}

/** `*.test.js` runs everywhere, `*.browser.js` in browsers alone, and `*.node.js` in Node.js alone. */
export function testFiles(place) {
  return filesIn('test').filter((file) => file.endsWith('.test.js') || file.endsWith(`.${place}.js`))
}
