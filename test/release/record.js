// node test/release/record.js FOLDER [COMMIT]
// Runs FOLDER/record.js in Chromium on the script build of COMMIT, and writes what it stored to FOLDER/database.js.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import express from 'express'
import { launchChromium } from '../../scripts/browsers.js'
import { ROOT } from '../../scripts/sources.js'
import { serve } from '../support/pages.js'
import { releasedScript } from '../support/release.js'

const [folder, commit = folder] = process.argv.slice(2)
const app = express()
app.get('/', (_request, response) =>
  response.send(
    '<script src="/node_modules/knockout/build/output/knockout-latest.js"></script><script src="/release.js"></script>',
  ),
)
app.get('/release.js', (_request, response) => response.type('js').send(releasedScript(commit)))
const server = await serve(app.use(express.static(ROOT)))
const browser = await launchChromium()
try {
  const page = await browser.newPage()
  await page.goto(server.url)
  const source = await page.evaluate(recordInPage, `/test/release/${folder}/record.js`)
  const notice = `// Stored by commit ${commit}, through record.js. Every later version must open it, so it is never edited.`
  writeFileSync(join(ROOT, 'test/release', folder, 'database.js'), `${notice}\n\n${source}\n`)
} finally {
  await browser.close()
  server.close()
}

async function recordInPage(path) {
  const settled = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)))
  const listOf = async (values) => `[${(await Promise.all([...values].map(sourceOf))).join(', ')}]`

  async function sourceOf(value) {
    if (typeof value === 'string') return JSON.stringify(value)
    if (typeof value === 'function') return 'undefined'
    if (typeof value === 'bigint') return `${value}n`
    if (Object.is(value, -0)) return '-0'
    if (typeof value !== 'object' || !value) return String(value)
    if (Array.isArray(value)) return listOf(value)
    if (value instanceof Date) return `new Date(${+value})`
    if (value instanceof ArrayBuffer) return `${await sourceOf(new Uint8Array(value))}.buffer`
    if (value instanceof Blob) {
      const bytes = await sourceOf(new Uint8Array(await value.arrayBuffer()))
      const { name, type, lastModified } = value
      const options = JSON.stringify({ type, lastModified })
      return name
        ? `new File([${bytes}], ${JSON.stringify(name)}, ${options})`
        : `new Blob([${bytes}], ${options})`
    }
    if (value instanceof Uint8Array && value.length > 64) {
      return `Uint8Array.from(atob('${btoa(Array.from(value, (byte) => String.fromCharCode(byte)).join(''))}'), (c) => c.charCodeAt(0))`
    }
    if (Symbol.iterator in value) return `new ${value.constructor.name}(${await listOf(value)})`
    const fields = Object.entries(value).map(async ([name, field]) => {
      const key = name === '__proto__' ? '["__proto__"]' : JSON.stringify(name)
      return `${key}: ${await sourceOf(field)}`
    })
    return `{ ${(await Promise.all(fields)).join(', ')} }`
  }

  const seen = await (await import(path)).record('recorded')
  const db = await settled(indexedDB.open('recorded'))
  const lines = [`export const databaseVersion = ${db.version}`, '', 'export const content = {']
  for (const table of db.objectStoreNames) {
    const records = db.transaction(table).objectStore(table)
    const [keys, values] = await Promise.all([settled(records.getAllKeys()), settled(records.getAll())])
    lines.push(`  ${table}: [`)
    for (const [i, key] of keys.entries()) lines.push(`    ${await sourceOf([key, values[i]])},`)
    lines.push('  ],')
  }
  lines.push('}')
  for (const [name, value] of Object.entries(seen))
    lines.push('', `export const ${name} = ${await sourceOf(value)}`)
  return lines.join('\n')
}
