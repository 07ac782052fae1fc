import { posix } from 'node:path'
import { expect } from 'chai'
import { filesIn, SOURCE_FOLDERS } from '../../scripts/sources.js'
import { textOf } from '../support/markdown.js'

/** For each place, the others that it imports from. An entry point gathers its folders, and is part of none. */
function importsBy(placeOf) {
  const imports = new Map()
  for (const file of SOURCE_FOLDERS.flatMap(filesIn).filter((path) => !path.endsWith('/index.ts'))) {
    const place = placeOf(file)
    const targets = [...textOf(file).matchAll(/from '(\.[^']*)\.js'/g)].map(([, path]) =>
      placeOf(`${posix.join(posix.dirname(file), path)}.ts`),
    )
    imports.set(
      place,
      [...new Set([...(imports.get(place) ?? []), ...targets])].filter((other) => other !== place),
    )
  }
  return imports
}

function cyclesIn(imports) {
  const done = new Set()
  const from = (path) => {
    const cycles = (imports.get(path.at(-1)) ?? []).flatMap((next) => {
      if (path.includes(next)) return [...path.slice(path.indexOf(next)), next].join(' → ')
      return done.has(next) ? [] : from([...path, next])
    })
    done.add(path.at(-1))
    return cycles
  }
  return [...imports.keys()].flatMap((place) => (done.has(place) ? [] : from([place])))
}

for (const [kind, placeOf] of Object.entries({ folder: posix.dirname, file: (path) => path })) {
  it(`no ${kind} imports itself through others, types included`, () => {
    const imports = importsBy(placeOf)
    expect(imports.size).to.be.above(15)
    expect(cyclesIn(imports)).to.eql([])
  })
}
