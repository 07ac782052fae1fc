import { withEdits } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { getOwn, isPlain, type Dictionary } from '../../src/data/objects.js'
import { ko, type Disposable, type Observable } from '../../src/knockout.js'
import { capture } from '../../src/state/capture.js'
import { rehydrate, type Factory } from '../../src/state/revive.js'
import type { Doc } from '../../src/stream/commit.js'

export interface ItemRules {
  readonly create: (doc: Doc) => object
  readonly fields: readonly string[] | undefined
  /** The array itself, which an item may reach through its parent, and which is no part of the item. */
  readonly array: object
  onEdit(item: Item): void
}

/** One view model of a mirrored array. */
export class Item implements Disposable {
  /** Its data as last read, to tell which fields an edit has changed. */
  data: Dictionary = {}
  /** The document that it was last made equal to. */
  doc: Doc | undefined
  /** Its row, which stays the same when a server changes the key. */
  row: { $key: string | number } | undefined
  private subscriptions: Disposable[] = []

  constructor(
    readonly model: Dictionary,
    private readonly rules: ItemRules,
  ) {}

  /** Reads the view model, and watches the observables that are in it now. */
  read(): Dictionary {
    const { model, rules } = this
    const observables = new Set<Observable<unknown>>()
    // A computed counts if it is named: an extender such as the usual `numeric` hides its data behind one.
    const computeds = (rules.fields ?? []).map((name) => model[name]).filter((field) => ko.isComputed(field))
    const pick = (name: string): [string, unknown] => [
      name,
      ko.isComputed(model[name]) ? model[name].peek() : model[name],
    ]
    const picked = rules.fields ? Object.fromEntries(rules.fields.map(pick)) : model
    const skipped = new Map<unknown, unknown>(
      parentsOf(model, rules.array).map((parent) => [parent, undefined]),
    )
    if (picked !== model) skipped.set(model, undefined)
    this.data = capture(picked, observables, skipped) as Dictionary
    delete this.data._destroy
    this.dispose()
    const onEdit = (): void => rules.onEdit(this)
    this.subscriptions = [
      ...[...observables].map((observable) => observable.subscribe(onEdit, null, 'spectate')),
      ...computeds.map((computed) => computed.subscribe(onEdit)),
    ]
    return this.data
  }

  /** Writes into the view model the fields in which it has fallen behind `doc`. Returns whether it answered with edits. */
  show(doc: Doc): boolean {
    const { model, rules, data } = this
    const isBehind = (name: string): boolean => !this.doc || !equal(getOwn(doc, name), getOwn(this.doc, name))
    const names = (rules.fields ?? Object.keys(model)).filter(
      (name) => Object.hasOwn(model, name) && isBehind(name),
    )
    const changed = names.filter((name) => !equal(getOwn(doc, name), getOwn(data, name)))
    // Only `create` knows how to make the view models of a nested list.
    const childOf =
      (name: string): Factory =>
      (child) =>
        (ko.unwrap(getOwn(rules.create({ ...doc, [name]: [child] }), name)) as unknown[] | undefined)?.[0] ??
        child
    const lists = changed.filter((name) => Array.isArray(doc[name]) && doc[name].some(isPlain))
    const valueOf = (name: string): unknown =>
      getOwn(doc, name) ?? (Array.isArray(getOwn(data, name)) ? [] : getOwn(doc, name))
    rehydrate(
      model,
      Object.fromEntries(changed.map((name) => [name, valueOf(name)])),
      Object.fromEntries(lists.map((name) => [name, childOf(name)])),
    )
    for (const name of rules.fields ? changed : []) {
      const field = model[name]
      if (ko.isComputed(field) && ko.isWriteableObservable(field)) field(valueOf(name))
    }
    this.doc = doc
    const actual = this.read()
    // `create` may round out a nested value with defaults, which is no edit of the user's.
    const expectedIn = (name: string): unknown =>
      typeof valueOf(name) === 'object' && valueOf(name) ? getOwn(actual, name) : valueOf(name)
    const expected = withEdits(
      data,
      changed.map((name) => [[name], expectedIn(name)]),
    )
    if (equal(expected, actual)) return false
    this.data = expected
    return true
  }

  dispose(): void {
    for (const subscription of this.subscriptions.splice(0)) subscription.dispose()
  }
}

/** The array, and the view models that an item refers to and that hold it. */
function parentsOf(model: Dictionary, array: object): unknown[] {
  const holdsArray = (value: unknown): boolean =>
    typeof value === 'object' && !!value && Object.values(value).includes(array)
  return [array, ...Object.values(model).filter(holdsArray)]
}
