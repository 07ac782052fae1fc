import { execFileSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { expect } from 'chai'
import * as esbuild from 'esbuild'
import express from 'express'
import * as vite from 'vite'
import webpack from 'webpack'
import { ROOT } from '../../scripts/sources.js'
import { blocksOf } from '../support/markdown.js'
import { openBrowser, scratchFolder, servePages, visit } from '../support/pages.js'
import { longDescribe } from '../support/tools.js'

const run = (folder, command, ...args) =>
  execFileSync(command, args, {
    cwd: folder,
    encoding: 'utf8',
    stdio: 'pipe',
    shell: process.platform === 'win32',
  })

longDescribe('the package, installed outside the checkout', function () {
  this.timeout(300_000)
  const [[main], [html]] = ['js', 'html'].map((language) => blocksOf('README.md', language))
  const asCommonJs = (code) => code.replace(/^import (.*) from (.*)$/gm, 'const $1 = require($2)')
  const cleanUps = []
  let scratch, tarball, packed

  function project(name, source) {
    const folder = join(scratch, name)
    mkdirSync(folder)
    writeFileSync(join(folder, 'package.json'), '{ "private": true }')
    run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', 'knockout@3.5.3', source)
    for (const [file, text] of [
      ['main.js', main],
      ['main.cjs', asCommonJs(main)],
      ['index.html', html],
    ])
      writeFileSync(join(folder, file), text)
    return folder
  }

  /** Runs the README's example in Node.js, where a list of its rows stands in for the page. */
  function runsInNode(folder) {
    const headless = main.replace(
      'ko.applyBindings({ ...store, add })',
      `(title('Tea'), add(), console.log(ko.toJS(store.views.open)[0].title))`,
    )
    for (const [file, text] of [
      ['node.mjs', headless],
      ['node.cjs', asCommonJs(headless)],
    ]) {
      writeFileSync(join(folder, file), text)
      expect(run(folder, process.execPath, file), file).to.equal('Tea\n')
    }
  }

  async function runsInBrowser(folder) {
    const page = await visit(
      await openBrowser(),
      await servePages({}, { extend: (app) => app.use(express.static(folder)) }),
    )
    await page.getByRole('heading', { name: '0 to do' }).waitFor()
    await page.locator('form input').fill('Tea')
    await page.keyboard.press('Enter')
    await page.getByText('saved', { exact: true }).waitFor()
    await page.reload()
    await page.getByRole('heading', { name: '1 to do' }).waitFor()
    expect(await page.locator('li').textContent()).to.include('Tea')
  }

  function siteFor(name) {
    const site = join(packed, name)
    mkdirSync(site)
    writeFileSync(join(site, 'index.html'), html)
    return site
  }

  before(() => {
    scratch = scratchFolder((cleanUp) => cleanUps.push(cleanUp))
    // A copy of the working tree, since packing builds, and other tests are using the checkout's build.
    const source = join(scratch, 'source')
    const files = run(ROOT, 'git', 'ls-files', '--cached', '--others', '--exclude-standard')
      .trim()
      .split('\n')
    for (const file of files.filter((path) => existsSync(join(ROOT, path))))
      cpSync(join(ROOT, file), join(source, file))
    for (const args of [
      ['init'],
      ['add', '.'],
      [
        '-c',
        'user.name=Test',
        '-c',
        'user.email=test@example.invalid',
        '-c',
        'commit.gpgsign=false',
        'commit',
        '-m',
        'Copy',
      ],
    ])
      run(source, 'git', ...args)
    symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'), 'junction')
    tarball = join(
      scratch,
      run(source, 'npm', 'pack', '--pack-destination', scratch).trim().split('\n').at(-1),
    )
    packed = project('packed', tarball)
  })
  after(() => cleanUps.forEach((cleanUp) => cleanUp()))

  it('is clean under publint and attw', () => {
    expect(run(ROOT, 'npx', 'publint', 'run', tarball, '--strict', '--level', 'warning')).to.include(
      'All good',
    )
    expect(run(ROOT, 'npx', 'attw', tarball)).to.include('No problems found')
  })

  it("runs the README's example from `npm pack`, as ESM and as CommonJS", () => runsInNode(packed))

  it("runs the README's example from a local git URL, as ESM and as CommonJS", () => {
    runsInNode(project('cloned', `git+${pathToFileURL(join(scratch, 'source'))}`))
  })

  it('builds and runs in a bare Vite project, with no warning', async () => {
    const warnings = []
    const customLogger = {
      ...vite.createLogger('silent'),
      warn: (text) => warnings.push(text),
      warnOnce: (text) => warnings.push(text),
    }
    await vite.build({ root: packed, configFile: false, customLogger })
    expect(warnings).to.eql([])
    await runsInBrowser(join(packed, 'dist'))
  })

  for (const entry of ['main.js', 'main.cjs']) {
    it(`builds and runs ${entry} in a bare webpack project, with no warning but its hint on size`, async () => {
      const site = siteFor(`webpack-${entry}`)
      const config = { mode: 'production', context: packed, entry: `./${entry}`, output: { path: site } }
      const stats = await promisify(webpack)(config)
      // Knockout, Dexie and the library together are past the 244 KiB at which webpack suggests code splitting.
      const isSizeHint = ({ name }) =>
        /^(AssetsOverSizeLimit|EntrypointsOverSizeLimit|NoAsyncChunks)Warning$/.test(name)
      const { errors, warnings } = stats.compilation
      expect([errors, warnings.filter((warning) => !isSizeHint(warning))]).to.eql([[], []])
      await runsInBrowser(site)
    })
  }

  it('builds and runs in a bare esbuild project, with no warning, and carries no inspector', async () => {
    const site = siteFor('esbuild')
    const { warnings } = await esbuild.build({
      absWorkingDir: packed,
      entryPoints: ['main.js'],
      bundle: true,
      outdir: site,
    })
    expect([warnings, readFileSync(join(site, 'main.js'), 'utf8').includes('data-depot-inspector')]).to.eql([
      [],
      false,
    ])
    await runsInBrowser(site)
  })
})
