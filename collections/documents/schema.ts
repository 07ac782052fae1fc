import { equal } from '../../src/data/equal.js'
import { isGeneratedKey } from '../../src/data/generated-keys.js'
import { getAt, getOwn, isPlain, isThenable } from '../../src/data/objects.js'
import { badArgument, DepotError } from '../../src/errors.js'
import type { Doc } from '../../src/stream/commit.js'
import { withField } from './patch.js'

interface Issue {
  readonly message: string
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined
}

type Verdict<T> = { readonly value: T; readonly issues?: undefined } | { readonly issues: readonly Issue[] }

/** The part of the Standard Schema interface that a collection uses. */
export interface Schema<T = unknown> {
  readonly '~standard': {
    readonly validate: (value: unknown) => Verdict<T> | Promise<Verdict<T>>
  }
}

/** What is wrong with one value of a document. The path is empty if it is about the whole. */
export interface Fault {
  readonly path: readonly string[]
  readonly message: string
}

function judge(schema: Schema, doc: Doc): Verdict<unknown> {
  const verdict = schema['~standard'].validate(doc)
  if (!isThenable(verdict)) return verdict
  verdict.then(undefined, () => undefined)
  throw badArgument("A collection's schema", 'synchronous')
}

export function faultsIn(issues: readonly Issue[] = []): Fault[] {
  return issues.map(({ message, path = [] }) => ({
    message,
    path: path.map((part) => String(typeof part === 'object' ? part.key : part)),
  }))
}

export function issuesOf(schema: Schema, doc: Doc): Fault[] {
  return faultsIn(judge(schema, doc).issues)
}

/** A generated key stands in for the number that a server will give, so it is judged as such a number. */
export function judgeWithNewKeys(schema: Schema, doc: Doc): Verdict<unknown> {
  const verdict = judge(schema, doc)
  const paths = faultsIn(verdict.issues).flatMap(({ path }) =>
    isGeneratedKey(getAt(doc, path)) ? [path] : [],
  )
  if (!paths.length) return verdict
  const second = judge(
    schema,
    paths.reduce((result, path) => withField(result, path, 1), doc),
  )
  if (second.issues) return second
  return {
    value: paths.reduce((result, path) => withField(result, path, getAt(doc, path)), second.value as Doc),
  }
}

/** The schema's output for `doc`, with its defaults and coercions. In an update, those are only for what was edited. */
export function conformed(schema: Schema, doc: Doc, before: Doc | undefined, subject: () => string): Doc {
  const verdict = judgeWithNewKeys(schema, doc)
  if (verdict.issues) {
    const reasons = faultsIn(verdict.issues).map(({ message, path }) =>
      path.length ? `${path.join('.')}: ${message}` : message,
    )
    throw new DepotError('SCHEMA', `${subject()} does not fit the schema. ${reasons.join('; ')}`, {
      cause: verdict.issues,
    })
  }
  if (!before || equal(verdict.value, doc)) return verdict.value as Doc
  const earlier = judgeWithNewKeys(schema, before)
  return sparing(doc, verdict.value, before, earlier.issues ? verdict.value : earlier.value) as Doc
}

/** `output`, except where `given` was not edited, and the schema makes of it what it made of it `earlier`. */
function sparing(given: unknown, output: unknown, before: unknown, earlier: unknown): unknown {
  if (equal(given, before) && equal(output, earlier)) return given
  // The schema does not know this field, and must not take it from a document that has it.
  if (output === undefined && earlier === undefined && before !== undefined) return given
  if (Array.isArray(given) && Array.isArray(output) && given.length === output.length) {
    const old: unknown[] = Array.isArray(before) ? before : []
    return given.map((item: unknown, i) => {
      // An item that has only moved is not edited. One that is new in its place may be an edit of any other.
      if (old.some((each) => equal(each, item))) return item
      const from = old.findIndex(
        (each) => getOwn(item, 'id') !== undefined && getOwn(each, 'id') === getOwn(item, 'id'),
      )
      const position = String(from < 0 ? i : from)
      return sparing(item, output[i], getOwn(old, position), getOwn(earlier, position))
    })
  }
  if (!isPlain(given) || !isPlain(output) || !isPlain(before)) return output
  const names = new Set([...Object.keys(output), ...Object.keys(given)])
  return Object.fromEntries(
    [...names].map((name) => {
      const [mine, made, was, madeEarlier] = [given, output, before, earlier].map((side) =>
        getOwn(side, name),
      )
      return [name, sparing(mine, made, was, madeEarlier)]
    }),
  )
}
