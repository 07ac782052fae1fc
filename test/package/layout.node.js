import { posix } from 'node:path'
import { expect } from 'chai'
import { filesIn, SOURCE_FOLDERS } from '../../scripts/sources.js'
import { textOf } from '../support/markdown.js'

/** For each folder, the others that it imports from. An entry point gathers its folders, and is part of none. */
function importsByFolder() {
  const imports = new Map()
  for (const file of SOURCE_FOLDERS.flatMap(filesIn).filter((path) => !path.endsWith('/index.ts'))) {
    const folder = posix.dirname(file)
    const targets = [...textOf(file).matchAll(/from '(\.[^']*)'/g)].map(([, path]) =>
      posix.dirname(posix.join(folder, path)),
    )
    imports.set(
      folder,
      [...new Set([...(imports.get(folder) ?? []), ...targets])].filter((other) => other !== folder),
    )
  }
  return imports
}

it('no folder imports itself through others, types included', () => {
  const imports = importsByFolder()
  const cyclesFrom = (path) =>
    (imports.get(path.at(-1)) ?? []).flatMap((next) =>
      path.includes(next)
        ? [[...path.slice(path.indexOf(next)), next].join(' → ')]
        : cyclesFrom([...path, next]),
    )
  expect(imports.size).to.be.above(15)
  expect([...new Set([...imports.keys()].flatMap((folder) => cyclesFrom([folder])))]).to.eql([])
})
