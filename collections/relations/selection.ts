// The one place where a query meets computed fields and relations. The matcher and the sorter see only documents
// that have those embedded.
import { isPosition } from '../../src/data/lists.js'
import { isPlain, type Dictionary } from '../../src/data/objects.js'
import type { Doc, Key } from '../../src/stream/commit.js'
import { compile, testOf, type Condition, type Hint } from '../queries/compile.js'
import { bestCandidates } from '../queries/indexes/plan.js'
import { TableQuery, type Matches } from '../queries/indexes/table-query.js'
import { LOGICAL } from '../queries/resolve.js'
import type { Selection } from '../queries/subscriptions/live-result.js'
import { Embedding } from './embedding.js'
import type { Shape } from './shape.js'

const SCORE = '$score'

/** `otherPaths` are those that its documents are to be sorted, grouped or measured by. */
export function select(shape: Shape, find: Dictionary, otherPaths: readonly string[] = []): Selection {
  const { subscriptions } = shape
  const isStored = (path: string): boolean => !shape.has(path.split('.')[0])
  const embeddingOf = (paths: readonly string[]): Embedding =>
    new Embedding(
      shape,
      paths.map((path) => path.split('.')),
    )
  const own: Condition[] = []
  const embedded: Condition[] = []
  for (const clause of shape.isPlain ? [find] : clausesOf(find)) {
    const list = shape.isPlain || pathsIn(clause).every(isStored) ? own : embedded
    list.push(...compile(clause))
  }
  const needsScore = otherPaths.includes(SCORE)
  if (!embedded.length && !needsScore && otherPaths.every(isStored))
    return {
      conditions: own,
      test: testOf(own),
      sources: [],
      run: () => new TableQuery(subscriptions.table, own),
    }

  const embedding = embeddingOf([...pathsIn(find), ...otherPaths])
  const search = [...own, ...embedded]
    .flatMap(({ hint }) => (hint && 'search' in hint ? hint.search : []))
    .at(0)
  const embed = (doc: Doc): Doc => {
    const whole = embedding.embed(doc)
    return needsScore ? { ...whole, [SCORE]: search?.score(whole) ?? 0 } : whole
  }
  const passesEmbedded = testOf(embedded)
  const sources = embedding.sources()
  for (const source of sources) source.dependants.add(subscriptions)
  return {
    conditions: own,
    sources,
    test: testOf(own),
    embedded: { embed, test: passesEmbedded, watch: (onAffected) => embedding.watch(onAffected) },
    run(): Matches {
      const { run, path } = startFromBestSide(shape, own, embedded)
      const docs: Doc[] = []
      for (const doc of run.unsorted()) {
        const whole = embed(doc)
        if (passesEmbedded(whole)) docs.push(whole)
      }
      const plan = { ...run.plan, ...path }
      return {
        plan,
        count: () => docs.length,
        unsorted: () => docs,
        sorted: ({ compare }) => docs.sort(compare),
      }
    },
  }
}

/** Runs the conditions on stored fields, narrowed by a computed field's index or by a relation if that leaves fewer. */
function startFromBestSide(
  shape: Shape,
  own: readonly Condition[],
  embedded: readonly Condition[],
): { run: TableQuery; path?: { index: string; from: string } } {
  const { table } = shape.subscriptions
  const hints = embedded.flatMap(({ hint }) => (hint && 'path' in hint ? hint : []))
  const hinting = (hint: Hint): Condition => ({ test: () => true, hint })
  const conditions = [
    ...own,
    ...hints.filter((hint) => !('words' in hint) && shape.isComputed(hint.path.split('.')[0])).map(hinting),
  ]
  let fewest = bestCandidates(table, conditions)?.size ?? table.size
  let best: { keys: Key[]; index: string; from: string } | undefined
  for (const hint of hints) {
    const [name, ...rest] = hint.path.split('.')
    const condition = conditionFor(hint)
    if (shape.isComputed(name) || !shape.has(name) || !rest.length || isPosition(rest[0]) || !condition)
      continue
    const other = shape.otherEnd(name)
    const related = select(other, { [rest.join('.')]: condition })
    // Going through the other side must not cost more than going through this one.
    const cost =
      bestCandidates(other.subscriptions.table, related.conditions)?.size ?? other.subscriptions.table.size
    if (cost > fewest && !related.embedded) continue
    const relation = shape.relation(name)
    const keys = related
      .run()
      .unsorted()
      .flatMap((doc) => relation.ownersOf(doc))
    if (keys.length >= fewest) continue
    fewest = keys.length
    best = { keys, index: hint.path, from: other.name }
  }
  if (!best) return { run: new TableQuery(table, conditions) }
  const { keys, ...path } = best
  return { run: new TableQuery(table, [...own, hinting({ path: table.keyField, oneOf: keys })]), path }
}

/** What a related document must pass, unless an owner without one can match too. */
function conditionFor(hint: Hint): Dictionary | undefined {
  if ('oneOf' in hint) return hint.oneOf.includes(null) ? undefined : { $in: hint.oneOf }
  if ('words' in hint) return { $search: hint.words.join(' ') }
  return 'bound' in hint && hint.bound !== null ? { [hint.comparison]: hint.bound } : undefined
}

/** A query as the smallest queries that must all pass. */
function clausesOf(find: Dictionary): Dictionary[] {
  return Object.entries(find).flatMap(([key, value]) =>
    key === '$and' && Array.isArray(value) && value.length
      ? (value as Dictionary[]).flatMap(clausesOf)
      : [{ [key]: value }],
  )
}

/** The paths that a query reads. Under `prefix`, an operator reads that path itself. */
function pathsIn(find: unknown, prefix = ''): string[] {
  if (!isPlain(find)) return prefix ? [prefix] : []
  return Object.entries(find).flatMap(([key, value]) => {
    const below = (path: unknown): string => (prefix ? `${prefix}.${String(path)}` : String(path))
    if (LOGICAL.includes(key) || key === '$all')
      return [value].flat().flatMap((branch) => pathsIn(branch, prefix))
    if (key === '$elemMatch' || key === '$not') return pathsIn(value, prefix)
    if (key === '$search' && isPlain(value)) return [value.in].flat().map(below)
    if (key[0] === '$') return prefix ? [prefix] : []
    const inner =
      isPlain(value) && Object.keys(value).some((name) => name[0] === '$') ? pathsIn(value, below(key)) : []
    return inner.length ? inner : [below(key)]
  })
}
