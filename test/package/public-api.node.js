import { readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { expect } from 'chai'
import ts from 'typescript'
import { textOf } from '../support/markdown.js'

const require = createRequire(import.meta.url)
const entries = Object.entries(require('../../package.json').exports).filter(([, target]) => target.import)
const LIST = new URL('public-api.json', import.meta.url)
const nameOf = (entry) => entry.replace('.', 'knockout-depot')

/** For each entry point: its exports, each with the members or the choices that its type declares. */
function describeApi() {
  const program = ts.createProgram(
    entries.map(([, target]) => target.import.types),
    { module: ts.ModuleKind.NodeNext, strict: true, skipLibCheck: true, types: [] },
  )
  const checker = program.getTypeChecker()
  const isOurs = (symbol) =>
    !symbol.name.startsWith('__@') &&
    symbol.declarations?.some((node) => !node.getSourceFile().fileName.includes('node_modules'))
  const membersOf = (exported) => {
    const type = checker.getDeclaredTypeOfSymbol(
      exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported,
    )
    const names =
      type.isUnion() && type.types.every((choice) => choice.isStringLiteral())
        ? type.types.map(({ value }) => value)
        : type
            .getProperties()
            .filter(isOurs)
            .map(({ name }) => name)
    return names.sort().join(' ')
  }
  return Object.fromEntries(
    entries.map(([entry, target]) => {
      const exports = checker.getExportsOfModule(
        checker.getSymbolAtLocation(program.getSourceFile(target.import.types)),
      )
      return [
        nameOf(entry),
        Object.fromEntries(exports.map((exported) => [exported.name, membersOf(exported)]).sort()),
      ]
    }),
  )
}

describe('the public API', () => {
  const listed = JSON.parse(readFileSync(LIST, 'utf8'))

  it('is as listed: a name may be added to the list, and never taken from it', () => {
    if (process.env.LIST_API) writeFileSync(LIST, `${JSON.stringify(describeApi(), null, 2)}\n`)
    else expect(describeApi()).to.eql(listed)
  })

  it('is the same in ESM and CommonJS, and is all in the reference', async () => {
    const sections = textOf('docs/api.md').split('\n## ')
    for (const [name, exports] of Object.entries(listed)) {
      const values = Object.keys(await import(name))
      expect(Object.keys(require(name))).to.have.members(values)
      expect(exports).to.include.keys(values)
      const section = sections.find((text) => text.startsWith(`${name}\n`))
      for (const exported of Object.keys(exports))
        expect(section, name).to.match(new RegExp(`\`${exported}[\`(]`))
    }
  })

  it('has no `any` in its types', () => {
    const files = ts.sys.readDirectory('dist/esm', ['.d.ts'])
    const hasAny = (node) => node.kind === ts.SyntaxKind.AnyKeyword || ts.forEachChild(node, hasAny)
    expect(files.length).to.be.above(50)
    expect(
      files.filter((file) =>
        hasAny(ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest)),
      ),
    ).to.eql([])
  })
})
