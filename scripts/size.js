// Reports what an app's bundle weighs. It fails only when a bundle holds a part that it did not ask for.
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { ROOT } from './sources.js'

const BUNDLES = [
  {
    name: 'createStore alone',

    contents: `export { createStore } from 'knockout-depot'`,
    forbidden: /collections|persistence|dexie|operators|machines|inspector|history/,
  },
  {
    name: 'store, collections and persistence, with LokiJS and Dexie',

    contents: `
      export { createStore, derived, install } from 'knockout-depot'
      export { collection } from 'knockout-depot/collections'
      export { persist } from 'knockout-depot/persistence'`,
    forbidden: /inspector|graphql|persistence\/(sync|remotes|encryption)|mirror|csv/,
  },
]

for (const { name, contents, forbidden } of BUNDLES) {
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir: ROOT },
    absWorkingDir: ROOT,
    bundle: true,
    minify: true,
    format: 'esm',
    external: ['knockout'],
    write: false,
    metafile: true,
  })
  const size = gzipSync(outputFiles[0].contents, { level: 9 }).length
  const inputs = Object.entries(Object.values(metafile.outputs)[0].inputs)
  const strays = inputs
    .filter(([path, { bytesInOutput }]) => bytesInOutput && forbidden.test(path))
    .map(([path]) => path)
  console.log(`${name}: ${size} bytes gzipped`)
  if (strays.length) console.error(`  It must not hold ${strays.join(', ')}`)
  if (strays.length) process.exitCode = 1
}
