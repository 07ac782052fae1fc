import { readFileSync } from 'node:fs'
import ts from 'typescript'

/** What the store's own parts call each other by. None is in a public type, a stored record or a platform's API. */
const BETWEEN_PARTS = `asAction attempt author checkAlive executions extensions gates guards hasReused holders invalidate
  isFlat isInAction isLooping leaves lend listeners noteWrite notifyLater parts perform plain readAfterWriteTo readAll
  renew revert runtime stream subscriptions waiting waitingActions whenLoaded events keep restore watch record tell names check running root context release`

/**
 * The property names that nothing outside the package can use, as a pattern for esbuild's `mangleProps`: those
 * above, and those that are only ever private. A minifier cannot know that, so the build shortens them.
 */
export function internalNames(files) {
  const [privates, others] = [new Set(), new Set()]
  const visit = (node) => {
    const name = node.propertyName?.text ?? node.name?.text
    if (ts.isStringLiteralLike(node)) others.add(node.text)
    else if (node.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.PrivateKeyword)) privates.add(name)
    else if (name && isOtherProperty(node)) others.add(name)
    ts.forEachChild(node, visit)
  }
  for (const file of files)
    visit(ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest, true))
  const names = [...BETWEEN_PARTS.split(/\s+/), ...[...privates].filter((name) => !others.has(name))]
  return new RegExp(`^(${names.join('|')})$`)
}

function isOtherProperty(node) {
  const isThis = (owner) => owner?.kind === ts.SyntaxKind.ThisKeyword
  if (ts.isPropertyAccessExpression(node)) return !isThis(node.expression)
  if (ts.isBindingElement(node))
    return ts.isObjectBindingPattern(node.parent) && !isThis(node.parent.parent.initializer)
  return (
    ts.isClassElement(node) ||
    ts.isTypeElement(node) ||
    ts.isObjectLiteralElement(node) ||
    (ts.isParameter(node) && !!node.modifiers)
  )
}
