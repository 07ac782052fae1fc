import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import ts from 'typescript'

const SOURCE = createRequire(import.meta.url).resolve('dexie/dist/modern/dexie.mjs')

/** The methods that persistence/database calls, and those that they call. Other classes stay whole. */
const METHODS = {
  Table: '_trans get where toArray toCollection add put delete clear bulkDelete',
  Collection: '_read _iterate each count toArray limit primaryKeys',
  WhereClause: 'Collection between equals above',
}

/** Live queries, hooks, caches and compound indexes, and the statements that start them. */
const UNUSED_STATEMENT =
  /^(this\.use\((?!cacheExistingValues)|props\(RangeSet|if \(typeof (dispatchEvent|BroadcastChannel|addEventListener) |export \{)/
/** Of Dexie's static members, the ones that are used. */
const STATICS = /^(\.\.\.fullNameExceptions|ignoreTransaction|Promise|dependencies|addons|vip)\b/

/**
 * An esbuild plugin that bundles Dexie without the parts that are not used here, which no bundler can shake off.
 * A private copy also cannot clash with a page's own Dexie of another version.
 */
export const dexieStorageOnly = {
  name: 'dexie-storage-only',
  setup(build) {
    build.onResolve({ filter: /^dexie$/ }, () => ({ path: SOURCE }))
    build.onLoad({ filter: /dexie\.mjs$/ }, () => {
      const text = readFileSync(SOURCE, 'utf8')
      let kept =
        '/*! Dexie, Apache-2.0, by David Fahlander, with unused parts left out. See THIRD-PARTY-LICENCES.txt. */\n'
      let position = 0
      const visit = (node) => {
        if (!isUnused(node)) return void ts.forEachChild(node, visit)
        kept += text.slice(position, node.getStart())
        position = node.end + (text[node.end] === ',' ? 1 : 0)
      }
      visit(ts.createSourceFile(SOURCE, text, ts.ScriptTarget.Latest, true))
      return { contents: `${kept}${text.slice(position)}\nexport { Dexie$1 as Dexie }` }
    })
  },
}

function isUnused(node) {
  const { parent } = node
  if (ts.isStatement(node)) return UNUSED_STATEMENT.test(node.getText())
  if (ts.isClassElement(node))
    return METHODS[parent.name?.text]?.split(' ').includes(node.name?.getText()) === false
  const isStatic =
    parent && ts.isObjectLiteralExpression(parent) && parent.parent.getText().startsWith('props(Dexie, ')
  return isStatic && !STATICS.test(node.getText())
}
