// Compiles and runs TypeScript programs in which a line that ends in `// → value` states its value.
import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { expect } from 'chai'
import { build } from 'esbuild'
import jsonServer from 'json-server'
import { openBrowser, servePages } from './pages.js'
import { createServers } from './servers.js'

/** Compiles the project in a folder. */
export function expectToCompile(folder) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
  const { stdout, status } = spawnSync(process.execPath, [tsc, '-p', folder], { encoding: 'utf8' })
  expect(status, stdout).to.equal(0)
}

/** Serves pages beside the servers that the programs talk to. */
export function serveWithApi(pages) {
  const extend = (app) =>
    app.use('/api', jsonServer.router({ orders: [], lines: [], customers: [] })).use(createServers())
  return servePages(pages, { extend })
}

/** Runs each `[name, code]` in a page of its own. */
export async function expectStatedValues(programs) {
  const pages = { '/': '<!doctype html>' }
  for (const [name, code] of programs) {
    const checked = code.replace(/^(\S.*) \/\/ → (.*)$/gm, 'results.push([$1, $2])')
    const contents = `const results: unknown[] = []\n${checked}\nObject.assign(globalThis, { results })`
    const { outputFiles } = await build({
      stdin: { contents, loader: 'ts', resolveDir: '.' },
      bundle: true,
      format: 'esm',
      write: false,
    })
    pages[`/${name}.js`] = outputFiles[0].text
  }
  const page = await (await openBrowser()).newPage()
  for (const [name, code] of programs) {
    // Each has a server of its own.
    await page.goto(await serveWithApi(pages))
    const results = await page.evaluate(`import('/${name}.js').then(() => results)`)
    expect(results.length, name)
      .to.equal(code.split('// →').length - 1)
      .and.be.above(0)
    for (const [actual, stated] of results) expect(actual, name).to.eql(stated)
  }
}
