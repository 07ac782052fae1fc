// Builds dist/: a module for each source file as ESM and as CommonJS, their types, and the two script builds.
import { execFileSync } from 'node:child_process'
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { build } from 'esbuild'
import { trimmedLoki } from './loki.js'
import { filesIn, ROOT, SOURCE_FOLDERS } from './sources.js'

process.chdir(ROOT)
const require = createRequire(import.meta.url)
const BUNDLED = ['collections/queries/loki/library.ts', 'collections/files/csv/parser.ts']
const SETTINGS = { target: 'es2022', sourcemap: true, logLevel: 'warning' }
const sources = SOURCE_FOLDERS.flatMap(filesIn).filter((file) => file.endsWith('.ts'))

rmSync('dist', { recursive: true, force: true })

// Files stay apart, so that a bundler drops what an app does not import, and entry points share one core.
for (const format of ['esm', 'cjs']) {
  const common = { format, outdir: `dist/${format}`, outbase: '.', ...SETTINGS }
  await build({ ...common, entryPoints: sources.filter((file) => !BUNDLED.includes(file)) })
  await build({ ...common, plugins: [trimmedLoki], entryPoints: BUNDLED, bundle: true })
}
writeFileSync('dist/cjs/package.json', JSON.stringify({ type: 'commonjs', sideEffects: false }))

if (!process.argv.includes('--no-types')) {
  const flags = ['--noEmit', 'false', '--declaration', '--emitDeclarationOnly', '--outDir', 'dist/esm']
  execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), ...flags], { stdio: 'inherit' })
  cpSync('dist/esm', 'dist/cjs', { recursive: true, filter: (path) => !/\.js(\.map)?$/.test(path) })
}

await buildScript('knockout-depot.store.min.js', ['src'], '')
await buildScript(
  'knockout-depot.min.js',
  [
    'src',
    'collections',
    'collections/mirrors/loki',
    'persistence',
    'persistence/sync',
    'persistence/encryption',
  ],
  'ko.collection = depot.collection;',
)

const licences = [
  ['LokiJS', 'lokijs/LICENSE.txt'],
  ['Dexie', 'dexie/NOTICE'],
  ['Dexie', 'dexie/LICENSE'],
  ['d3-dsv', 'd3-dsv/LICENSE'],
  ['noble-ciphers', '@noble/ciphers/LICENSE'],
  ['noble-hashes', '@noble/hashes/LICENSE'],
].map(([name, file]) => `${name}\n\n${readFileSync(join('node_modules', file), 'utf8')}`)
writeFileSync('dist/THIRD-PARTY-LICENCES.txt', licences.join('\n\n'))

/** A file for a script tag or an AMD loader. It uses the page's Knockout and puts nothing else on the page. */
function buildScript(file, folders, extra) {
  const pageKnockout = {
    name: 'page-knockout',
    setup(plugin) {
      plugin.onResolve({ filter: /^knockout$/ }, () => ({ path: 'ko', namespace: 'page' }))
      plugin.onLoad({ filter: /./, namespace: 'page' }, () => ({ contents: 'export default ko' }))
    },
  }
  return build({
    stdin: {
      contents: folders.map((folder) => `export * from './${folder}/index.ts'`).join('\n'),
      resolveDir: '.',
    },
    outfile: `dist/${file}`,
    bundle: true,
    // Names stay, so that stack traces can be read even where the source map is not loaded.
    minifyWhitespace: true,
    minifySyntax: true,
    format: 'iife',
    globalName: 'depot',

    ...SETTINGS,
    plugins: [pageKnockout, trimmedLoki],
    banner: {
      js:
        '/*! knockout-depot, MIT. For the code bundled with it, see THIRD-PARTY-LICENCES.txt. */\n' +
        '(function (start) { typeof define === "function" && define.amd ? define(["knockout"], start) : start(globalThis.ko || globalThis.tko) })' +
        '(function (ko) { "use strict"; if (!ko) throw new Error("Load Knockout before knockout-depot.");',
    },
    footer: { js: `${extra} return (ko.depot = depot) });` },
  })
}
