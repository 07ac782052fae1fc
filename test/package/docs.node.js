import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { expect } from 'chai'
import { build } from 'esbuild'
import { TRANSITIONS } from '../../dist/esm/persistence/storage/lifecycle.js'
import { blocksOf, PAGES, textOf } from '../support/markdown.js'
import { openBrowser, servePages, visit } from '../support/pages.js'
import { expectStatedValues, expectToCompile } from '../support/programs.js'
import { later, longIt } from '../support/tools.js'

const programs = PAGES.map((page) => [page, blocksOf(page, 'ts').join('\n')]).filter(([, code]) => code)
const squeeze = (text) => text.replace(/\s+/g, '')

describe('the docs', () => {
  longIt('have examples that compile', () => {
    // Inside the project, so that the examples find the package by its name.
    const folder = 'coverage/docs'
    mkdirSync(folder, { recursive: true })
    later(() => rmSync(folder, { recursive: true }))
    writeFileSync(join(folder, 'README.ts'), blocksOf('README.md', 'js')[0])
    for (const [page, code] of programs) writeFileSync(join(folder, `${basename(page, '.md')}.ts`), code)
    writeFileSync(
      join(folder, 'tsconfig.json'),
      '{ "extends": "../../test/types/tsconfig.json", "include": ["."] }',
    )
    expectToCompile(folder)
  })

  it('have examples that run in a browser, and give the values that they state', () =>
    expectStatedValues(programs))

  it('have templates that bind', async () => {
    const contents = `import ko from 'knockout'
      import { createStore, install, machine } from 'knockout-depot'
      import { collection } from 'knockout-depot/collections'
      const films = collection()
      const session = machine({ initial: { current: 'OUT' }, states: { OUT: {}, IN: {} } })
      const store = createStore({ state: { session }, collections: { films }, views: { best: films.view() } })
      store.collections.films.insert({ genre: 'noir', rating: 7 })
      install(store)
      ko.applyBindings({ ...store, genre: 'noir' })`
    const { outputFiles } = await build({ stdin: { contents, resolveDir: '.' }, bundle: true, write: false })
    const html = ['docs/machines.md', 'docs/views.md'].flatMap((page) => blocksOf(page, 'html')).join('')
    const url = await servePages({
      '/': `${html}<script src="/app.js"></script>`,
      '/app.js': outputFiles[0].text,
    })
    expect(squeeze(await (await visit(await openBrowser(), url)).innerText('body'))).to.equal(
      'Pleasesignin.of17',
    )
  })

  for (const build of ['knockout/build/output/knockout-latest.js', 'tko/dist/tko.es6.js']) {
    longIt(`start with script tags on ${build.split('/')[0]}`, async () => {
      const [[main], [html, tags]] = ['js', 'html'].map((language) => blocksOf('README.md', language))
      const scripts = tags
        .replace('knockout.js', `node_modules/${build}`)
        .replace('knockout-depot.min', 'dist/$&')
      const url = await servePages({
        '/': html + scripts.replace('<script>', '<script>var ko = window.ko || window.tko;'),
        '/main.js': main.replace(/^import .*/gm, ''),
      })
      const page = await visit(await openBrowser(), url)
      await page.getByRole('heading', { name: '0 to do' }).waitFor()
      await page.locator('input').fill('Tea')
      await page.keyboard.press('Enter')
      expect([
        await page.locator('li span').innerText(),
        await page.locator('form input').inputValue(),
      ]).to.eql(['Tea', ''])
    })
  }

  it("walk through the legacy app's own code", () => {
    const source = squeeze(['after.js', 'after.html'].map((file) => textOf(`demo/legacy/${file}`)).join(''))
    const blocks = ['js', 'html'].flatMap((language) => blocksOf('docs/migrating.md', language))
    expect(blocks).to.have.length(4)
    for (const block of blocks) expect(source).to.include(squeeze(block))
  })

  it("draw the table of storage's transitions", () => {
    const arrows = Object.entries(TRANSITIONS).flatMap(([from, events]) =>
      Object.entries(events).map(([event, to]) => `${from} --> ${to}: ${event}`),
    )
    expect(textOf('docs/architecture.md').match(/\w+ --> .*/g)).to.eql(arrows)
  })

  it('link only to pages and headings that exist', () => {
    const anchorOf = (heading) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .trim()
        .replaceAll(' ', '-')
    for (const page of PAGES) {
      for (const [, path, anchor] of textOf(page).matchAll(/]\((?!http)([^)#]*)#?([^)]*)\)/g)) {
        const target = path ? join(dirname(page), path) : page
        expect(existsSync(target), `${page} links to ${target}`).to.equal(true)
        if (anchor)
          expect(
            textOf(target)
              .match(/^#+ .*/gm)
              .map(anchorOf),
            page,
          ).to.include(anchor)
      }
    }
  })

  it('name a test for each law, describe each error code, and keep the README short', () => {
    const laws = [...textOf('docs/architecture.md').matchAll(/^\| (\d+) .*/gm)]
    expect(laws).to.have.length(14)
    for (const [row, law] of laws)
      for (const file of row.match(/test\/[^`]+/g))
        expect(readFileSync(file, 'utf8'), file).to.include(`Law ${law}:`)
    const codes = textOf('src/errors.ts').match(/(?<=\| ')\w+/g)
    expect(textOf('docs/errors.md').match(/(?<=^\| `)\w+/gm)).to.have.members(codes)
    expect(textOf('README.md').split('\n').length).to.be.at.most(150)
  })
})
