import { readFileSync } from 'node:fs'
import ts from 'typescript'

/** The parts of LokiJS that collections/queries/loki/library.ts runs: the ranges of a collection's binary indexes, and the operators. */
const USED = [
  /^(Utils|Comparators|aeqHelper|ltHelper|gtHelper)$/,
  /^(LokiOps|doQueryOp|dotSubScan|containsCheckFn|hasOwnProperty)$/,
  /^LokiEventEmitter(\.prototype\.(events|on))?$/,
  /^Collection(\.prototype(\.(setTTL|calculateRange(Start|End)?))?)?$/,
]

/**
 * An esbuild plugin that bundles only those parts, unchanged. LokiJS is one closure, which no bundler can
 * shake: whole, it adds 17 kB gzipped, makes webpack and Vite warn of `fs`, and registers with RequireJS.
 */
export const trimmedLoki = {
  name: 'trimmed-loki',
  setup(build) {
    build.onLoad({ filter: /lokijs[\\/]src[\\/]lokijs\.js$/ }, ({ path }) => {
      const file = ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.ES5, true)
      const kept = libraryBody(file).filter((statement) => USED.some((name) => name.test(nameOf(statement))))
      const notice = '/*! LokiJS 1.5.12, MIT, by Joe Minichino. See THIRD-PARTY-LICENCES.txt. */'
      return {
        contents: [
          notice,
          ...kept.map((statement) => statement.getText()),
          'export default { Collection, LokiOps }',
        ].join('\n'),
      }
    })
  },
}

function libraryBody(node) {
  return ts.isFunctionDeclaration(node) && node.name.text === 'Loki'
    ? node.parent.statements
    : ts.forEachChild(node, libraryBody)
}

/** What a statement declares or assigns to. */
function nameOf(statement) {
  const target =
    statement.name ?? statement.declarationList?.declarations[0].name ?? statement.expression?.left
  return target?.getText() ?? ''
}
