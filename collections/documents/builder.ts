import { withEdits, type Edit } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import type { FieldTypes } from '../../src/data/field-types.js'
import { generateKey } from '../../src/data/generated-keys.js'
import { mapItems, partsOf, type Lists } from '../../src/data/lists.js'
import { getAt, getOwn, hasFields, isPlain, mapAt } from '../../src/data/objects.js'
import { dayOf } from '../../src/data/text-values.js'
import { badArgument, DepotError } from '../../src/errors.js'
import { ko } from '../../src/knockout.js'
import { fieldNames } from '../../src/state/marks.js'
import { isKey, type Doc, type Key } from '../../src/stream/commit.js'
import { describe } from '../queries/values/compare.js'
import { Copier, expose, MAX_DEPTH, tooDeep } from '../queries/values/copier.js'
import { applyOperators, isOperator, refuseOperators } from './operators.js'
import { withField } from './patch.js'
import { conformed, faultsIn, issuesOf, judgeWithNewKeys, type Fault, type Schema } from './schema.js'

export function positionIn(position: number, count: number): string {
  return count > 1 ? `Document ${position + 1} of ${count} (index ${position})` : 'The document'
}

interface Rules {
  readonly schema?: Schema
  readonly fields?: FieldTypes
  readonly lists?: Lists
  readonly local?: readonly string[]
  readonly computed?: object
  readonly relations?: object
}

interface Surroundings {
  stored(key: Key): Doc | undefined
  /** Points references at the keys that a server has given. */
  withCurrentKeys(doc: Doc): Doc
}

/** Turns what callers give into the documents to store. It refuses bad input and changes nothing. */
export class DocumentBuilder {
  /** A field in which `mirror` keeps its order. The schema never sees it, and replacing a document keeps it. */
  reservedField: string | undefined
  readonly local: string[]
  /** The paths of the fields whose type is `day`. */
  readonly days: string[]
  private readonly unstored: string[]
  private readonly copier = new Copier()

  constructor(
    readonly name: string,
    readonly key: string,
    private readonly rules: Rules,
    private readonly collection: Surroundings,
  ) {
    this.unstored = Object.keys({ ...rules.computed, ...rules.relations })
    this.days = Object.keys(rules.fields ?? {}).filter((path) => rules.fields?.[path] === 'day')
    this.local = [...(rules.local ?? [])]
  }

  /** A stored value for a caller. */
  readonly expose = <T>(value: T): T => (this.copier.sawMutable ? expose(value) : value)

  exposeAll(docs: Doc[]): Doc[] {
    return this.copier.sawMutable ? docs.map(expose) : docs
  }

  keyOf(doc: Doc): Key {
    return doc[this.key] as Key
  }

  /** Whole documents. One without a key gets a new one if `mayInventKey`. */
  fromInputs(inputs: readonly unknown[], mayInventKey: boolean): Doc[] {
    let position = 0
    const subject = (): string => `${positionIn(position, inputs.length)} for "${this.name}"`
    const docs = new Array<Doc>(inputs.length)
    for (; position < inputs.length; position++) {
      let doc = this.copy(inputs[position], subject)
      for (const name in doc) if (name[0] === '$') refuseOperators(doc, subject())
      const key = getOwn(doc, this.key)
      if (mayInventKey && (key === undefined || key === null)) doc = this.withNewKey(doc)
      else this.checkKey(doc, subject)
      docs[position] = this.conform(doc, undefined, subject)
    }
    return docs
  }

  /** A document from a plugin. It is not held to the schema, and a frozen one is taken as it is. */
  fromPlugin(input: Doc, key: Key): Doc {
    const subject = (): string => this.subjectFor(key)
    const doc = Object.isFrozen(input) ? input : this.copy(input, subject)
    if (doc === input) this.copier.inspect(doc)
    if (doc[this.key] === key && isKey(key)) return doc
    throw new DepotError(
      'BAD_KEY',
      `${subject()} does not have that key in its field "${this.key}". Check the key option.`,
    )
  }

  /** `doc` after a patch, or after a function of it. */
  fromChange(doc: Doc, change: unknown): Doc {
    const subject = (): string => this.subjectFor(this.keyOf(doc))
    if (typeof change === 'function') {
      const result = (change as (doc: Doc) => unknown)(this.expose(doc))
      if (result === doc) return doc
      if (!hasFields(result)) throw badArgument('The result of an update function', 'the new document')
      const next = this.copy(result, subject)
      refuseOperators(next, 'The result of an update function')
      return this.revise(
        doc,
        Object.hasOwn(next, this.key) ? next : withField(next, [this.key], this.keyOf(doc)),
      )
    }
    if (!hasFields(change)) throw badArgument('A patch', 'an object or a function')
    if (isPlain(change) && Object.keys(change).some(isOperator))
      return this.revise(
        doc,
        applyOperators(doc, change, (path, input) => this.copyValue(path, input)),
      )
    let next = doc
    // A view model's computeds are dropped, as on an insert. In a plain patch, one was put there to be read.
    const isViewModel = !isPlain(change) || fieldNames(change).length < Object.keys(change).length
    for (const path of fieldNames(change).filter((name) => !(isViewModel && ko.isComputed(change[name])))) {
      refuseOperators(change[path], `The value for "${path}"`)
      next = this.withValue(next, path.split('.'), change[path])
    }
    return this.revise(doc, next)
  }

  /** `doc` with one field set. */
  fromField(doc: Doc, path: readonly string[], value: unknown): Doc {
    return this.revise(doc, this.withValue(doc, path, value))
  }

  /** A value for a path, as it would be stored. */
  copyValue(path: readonly string[], input: unknown): unknown {
    const subject = (): string => `The value for "${path.join('.')}" in "${this.name}"`
    if (path.length > MAX_DEPTH) throw tooDeep(subject())
    return this.copier.take(ko.isObservable(input) ? input.peek() : input, subject, path.length)
  }

  /** What the schema has against a document, which may lack its key yet. */
  faultsOf(doc: Doc): Fault[] {
    const { schema } = this.rules
    if (!schema) return []
    const keyed = (doc[this.key] ?? null) === null ? this.withNewKey(doc) : doc
    return faultsIn(
      judgeWithNewKeys(schema, this.expose(withEdits(keyed, [[[this.reservedField ?? '']]]))).issues,
    )
  }

  /** Standard Schema cannot list fields, but zod and valibot each do in their own way. */
  schemaKnows(name: string): boolean {
    const { shape, entries } = (this.rules.schema ?? {}) as { shape?: object; entries?: object }
    return Object.hasOwn(shape ?? entries ?? {}, name)
  }

  private withValue(doc: Doc, path: readonly string[], input: unknown): Doc {
    const given: unknown = ko.isObservable(input) ? input.peek() : input
    return typeof given === 'function' ? doc : withField(doc, path, this.copyValue(path, given))
  }

  revise(before: Doc, after: Doc): Doc {
    const subject = (): string => this.subjectFor(this.keyOf(before))
    if (after[this.key] === before[this.key]) return this.conform(after, before, subject)
    throw new DepotError(
      'BAD_KEY',
      `${subject()} cannot have its key edited. Remove it and insert a new one.`,
    )
  }

  withNewKey(doc: Doc): Doc {
    const { key } = this
    const { schema, fields } = this.rules
    const isRefused = (value: Key): boolean =>
      !!schema && issuesOf(schema, this.expose({ ...doc, [key]: value })).some(({ path }) => path[0] === key)
    const isNumber = fields?.[key] === 'number' || (isRefused('k') && !isRefused(1))
    return withField(doc, [key], generateKey(isNumber))
  }

  private conform(given: Doc, before: Doc | undefined, subject: () => string): Doc {
    // A server may send a field of such a name. That one is left as it is.
    for (const name of this.unstored)
      if (!equal(getOwn(given, name) ?? getOwn(before, name), getOwn(before, name))) throw nameClash(name)
    let doc = this.collection.withCurrentKeys(given)
    for (const path of this.days) doc = mapAt(doc, path.split('.'), asDay)
    if (this.rules.lists) doc = this.withItemKeys(doc, this.rules.lists, subject)
    const field = this.reservedField
    if (!field) return this.validated(doc, before, subject)
    const place = doc[field] ?? this.collection.stored(this.keyOf(doc))?.[field]
    return withField(this.validated(withField(doc, [field], undefined), before, subject), [field], place)
  }

  /** Gives a key to each item of a list that has none. */
  withItemKeys(given: Doc, lists: Lists | undefined, subject: () => string): Doc {
    const doc = mapItems(given, lists, (item, keyField) =>
      (item[keyField] ?? null) === null ? withField(item, [keyField], generateKey(false)) : item,
    )
    for (const [name, keyField] of Object.entries(lists ?? {})) {
      const path = name.split('.')
      mapAt(doc, path.slice(0, -1), (parent) => {
        const list = getOwn(parent, path[path.length - 1]) ?? []
        if (partsOf(list, keyField as string)) return parent
        throw new DepotError(
          'BAD_KEY',
          `${subject()} must have an array of objects in "${name}", each with its own "${keyField}".`,
        )
      })
    }
    return doc
  }

  private validated(doc: Doc, before: Doc | undefined, subject: () => string): Doc {
    const { schema } = this.rules
    if (!schema) return doc
    const output = conformed(schema, this.expose(doc), this.expose(before), subject)
    // A schema may strip what it does not know. That must not cost the key, or a local field.
    const stripped = this.local
      .map((path) => path.split('.'))
      .filter((path) => getAt(output, path) === undefined)
    const kept = [[this.key], ...stripped].map((path): Edit => [path, getAt(doc, path)])
    return this.copy(withItemKeysOf(doc, withEdits(output, kept), this.rules.lists), subject)
  }

  copy(input: unknown, subject: () => string): Doc {
    const doc = this.copier.take(input, subject)
    if (isPlain(doc)) return doc
    throw new DepotError('BAD_DOCUMENT', `${subject()} is ${describe(doc)}. A document must be an object.`)
  }

  private checkKey(doc: Doc, subject: () => string): void {
    const key = getOwn(doc, this.key)
    if (isKey(key)) return
    const other = ['_id', 'id'].find((name) => name !== this.key && isKey(doc[name]))
    const advice = other
      ? `Did you mean collection({ key: '${other}' })?`
      : 'A key is a string or a finite number.'
    const fault = key === undefined ? `no key "${this.key}"` : `${describe(key)} for its key "${this.key}"`
    throw new DepotError('BAD_KEY', `${subject()} has ${fault}. ${advice}`)
  }

  private subjectFor(key: Key): string {
    return `Document ${describe(key)} of "${this.name}"`
  }
}

/** A Date that is written to a day means the user's own day. */
export const asDay = (value: unknown): unknown => (value instanceof Date ? dayOf(value) : value)

/** Puts back the keys of items, where a schema that does not know them has left them out. */
function withItemKeysOf(given: Doc, output: Doc, lists: Lists | undefined): Doc {
  const keys: unknown[] = []
  mapItems(given, lists, (item, keyField) => {
    keys.push(item[keyField])
    return item
  })
  return mapItems(output, lists, (item, keyField) => {
    const key = keys.shift()
    return keyField in item ? item : { ...item, [keyField]: key ?? generateKey(false) }
  })
}

export function nameClash(name: string): DepotError {
  return new DepotError(
    'NAME_CLASH',
    `"${name}" is a computed field or a relation, so it cannot be stored too. Rename one.`,
  )
}
