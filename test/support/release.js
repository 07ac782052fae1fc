// Builds a released commit from the repository's history, for tests that need the real thing beside today's.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { ROOT } from '../../scripts/sources.js'

/** False in a shallow clone, and in a copy without git. */
export function hasCommit(commit) {
  return spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT }).status === 0
}

export const RELEASES = ['11c5b17', 'a765567']

/** The text of the release's `knockout-depot.min.js`. */
export const releasedScript = (commit) => readFileSync(join(built(commit), 'knockout-depot.min.js'), 'utf8')

/** The release's store and collections, for Node.js. */
export async function releasedModules(commit) {
  const load = (folder) => import(pathToFileURL(join(built(commit), 'esm', folder, 'index.js')))
  return { ...(await load('src')), ...(await load('collections')) }
}

/** Returns the release's `dist` folder. */
function built(commit) {
  const folder = join(ROOT, 'coverage', 'releases', commit)
  const script = join(folder, 'dist', 'knockout-depot.min.js')
  if (!existsSync(script)) {
    mkdirSync(folder, { recursive: true })
    const paths = ['src', 'collections', 'persistence', 'scripts', 'package.json', 'tsconfig.json']
    const archive = execFileSync('git', ['archive', commit, ...paths], { cwd: ROOT, maxBuffer: Infinity })
    execFileSync('tar', ['-x'], { cwd: folder, input: archive })
    const modules = join(folder, 'node_modules')
    if (!existsSync(modules)) symlinkSync(join(ROOT, 'node_modules'), modules, 'junction')
    execFileSync(process.execPath, ['scripts/build.js', '--no-types'], { cwd: folder })
  }
  return join(folder, 'dist')
}
