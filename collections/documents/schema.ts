import { isThenable } from '../../src/data/objects.js'
import { badArgument, DepotError } from '../../src/errors.js'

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

/** The schema's output for `doc`, with its defaults and coercions. */
export function validate(schema: Schema, doc: unknown, subject: () => string): unknown {
  const verdict = schema['~standard'].validate(doc)
  if (isThenable(verdict)) {
    verdict.then(undefined, () => undefined)
    throw badArgument("A collection's schema", 'synchronous')
  }
  if (!verdict.issues) return verdict.value
  const reasons = verdict.issues.map(({ message, path = [] }) => {
    const field = path.map((part) => String(typeof part === 'object' ? part.key : part)).join('.')
    return field ? `${field}: ${message}` : message
  })
  throw new DepotError('SCHEMA', `${subject()} does not fit the schema. ${reasons.join('; ')}`, {
    cause: verdict.issues,
  })
}
