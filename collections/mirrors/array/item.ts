import { editsBetween, replay } from '../../../src/data/edits.js'
import { equal } from '../../../src/data/equal.js'
import { getOwn, hasFields, type Dictionary } from '../../../src/data/objects.js'
import { ko, spectate, type Disposable, type Observable } from '../../../src/knockout.js'
import { capture } from '../../../src/state/capture.js'
import { copy } from '../../../src/state/copy.js'
import { follow } from '../../../src/state/follow.js'
import { fieldOf, FIELDS, type Marked } from '../../../src/state/marks.js'
import { carryOver, writeField } from '../../../src/state/reconcile.js'
import type { Doc } from '../../../src/stream/commit.js'
import type { Handle } from '../mirrored.js'

export interface ItemRules {
  readonly create: (doc: Doc) => Dictionary
  readonly fields: readonly string[] | undefined
  readonly toDocument: ((model: Dictionary) => object) | undefined
  readonly update: ((model: Dictionary, doc: Doc) => void) | undefined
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
  /** Its handle, which stays the same when a server changes the key. */
  handle: Handle | undefined
  /** Its place, as the array last had it. */
  place: unknown
  private subscriptions: Disposable[] = []

  constructor(
    readonly model: Dictionary,
    private readonly rules: ItemRules,
  ) {}

  /** Reads the view model, and watches the observables that are in it now. */
  read(): Dictionary {
    const { model, rules } = this
    // The first look finds the objects whose plain properties are to be followed.
    const met = partsOutside(model, rules.array)
    const outside = new Set(met.keys())
    capture(pick(model, rules), undefined, met)
    for (const part of [model, ...met.keys()]) if (hasFields(part) && !outside.has(part)) follow(part, true)

    const observables = new Set<Observable<unknown>>()
    this.data = dataOf(model, rules, observables)
    this.dispose()
    const onEdit = (): void => rules.onEdit(this)
    // A computed that stands for no one observable counts if it is named.
    const computeds = (rules.fields ?? [])
      .map((name) => fieldOf(model, name))
      .filter((field) => ko.isComputed(field))
    this.subscriptions = [
      ...[...observables].map((observable) => spectate(observable, onEdit)),
      ...computeds.map((computed) => computed.subscribe(onEdit)),
    ]
    return this.data
  }

  /** Brings the view model up to `doc`. Returns whether the app's subscribers answered with edits of their own. */
  show(doc: Doc): boolean {
    const { model, rules, data, doc: shown } = this
    this.doc = doc
    if (rules.update) {
      rules.update(model, copy(doc))
      this.read()
      return false
    }
    // Only `create` knows how a document becomes a view model. What it makes differently is what has changed.
    const [earlier, later] = [shown ?? data, doc].map((version) => rules.create(copy(version)))
    const [earlierData, laterData] = [earlier, later].map((made) => dataOf(made, rules))
    const ignored = Object.keys({ ...data, ...doc }).filter(
      (name) =>
        !equal(getOwn(doc, name), getOwn(shown ?? data, name)) && equal(earlierData[name], laterData[name]),
    )
    const plainOf = (part: unknown): unknown =>
      capture(part, undefined, partsOutside(later, rules.array).set(earlier, undefined).set(later, undefined))
    carryOver(model, later, { earlier, plainOf })
    // A field that `create` does not read is written by its name.
    const unread = ignored.filter(
      (name) =>
        Object.hasOwn(doc, name) &&
        Object.hasOwn(model, name) &&
        !rules.toDocument &&
        (rules.fields?.includes(name) ?? true),
    )
    for (const name of unread)
      if (laterData[name] === undefined || typeof doc[name] !== 'object')
        writeField(model, name, copy(doc[name]))

    const actual = this.read()
    const touched = new Set([...unread, ...editsBetween(earlierData, laterData).map(([path]) => path[0])])
    const expected = replay(data, earlierData, laterData)
    this.data = Object.fromEntries(
      Object.keys({ ...expected, ...actual }).flatMap((name) => {
        const value =
          touched.has(name) && (unread.includes(name) || typeof actual[name] === 'object')
            ? actual[name]
            : expected[name]
        return value === undefined ? [] : [[name, value]]
      }),
    )
    return !equal(this.data, actual)
  }

  dispose(): void {
    for (const subscription of this.subscriptions.splice(0)) subscription.dispose()
  }
}

/** A view model as a document has it. The observables that it rests on are added to `observables`. */
export function dataOf(
  model: Dictionary,
  rules: ItemRules,
  observables?: Set<Observable<unknown>>,
): Dictionary {
  if (!(model as Marked)[FIELDS]) follow(model, true)
  const picked = pick(model, rules)
  const skipped = partsOutside(model, rules.array)
  if (picked !== model) skipped.set(model, undefined)
  const own = capture(picked, observables, skipped)
  const data = (rules.toDocument ? capture(rules.toDocument(model)) : own) as Dictionary
  delete data._destroy
  return data
}

function pick(model: Dictionary, { fields }: ItemRules): Dictionary {
  if (!fields) return model
  const valueOf = (field: unknown): unknown => (ko.isComputed(field) ? field.peek() : field)
  return Object.fromEntries(fields.map((name) => [name, valueOf(fieldOf(model, name))]))
}

/** The array, and the view models that an item refers to and that hold it. `capture` leaves these out. */
function partsOutside(model: Dictionary, array: object): Map<unknown, unknown> {
  const holdsArray = (value: unknown): boolean =>
    typeof value === 'object' &&
    !!value &&
    Object.keys(value).some((name) => fieldOf(value as Marked, name) === array)
  return new Map([array, ...Object.values(model).filter(holdsArray)].map((part) => [part, undefined]))
}
