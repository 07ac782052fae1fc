import { typeAt } from '../../src/data/field-types.js'
import { generateKey } from '../../src/data/generated-keys.js'
import { itemPart } from '../../src/data/item-paths.js'
import { declaredName, keyFieldAt, partsOf } from '../../src/data/lists.js'
import { entryOf, getOwn, isPlain } from '../../src/data/objects.js'
import { randomId } from '../../src/data/random-id.js'
import { unlessThrown } from '../../src/errors.js'
import { ko, type Writable } from '../../src/knockout.js'
import { isKey, type Doc } from '../../src/stream/commit.js'
import { withField } from '../documents/patch.js'
import { standIn, type FieldState, type Owner } from './field.js'
import { fromText } from './from-text.js'
import { recordList } from './record-list.js'
import { RecordState, stateOfRecord } from './record.js'

// The items of one of a collection's `lists`, as records.

/** What lines need of their row or draft. */
type Root = RecordState & Owner

/** One item. Its fields are those of its row or draft, under a path that names it. */
class LineState extends RecordState {
  readonly pointer = undefined

  constructor(
    readonly root: Root,
    readonly path: readonly string[],
    protected readonly keyField: string,
    public doc: Doc,
  ) {
    super(root.rows, doc)
  }

  trackedDoc(): Doc {
    const doc = this.root.valueAt(this.path)
    if (isPlain(doc)) this.follow(doc)
    return this.doc
  }

  /** It keeps its last values, for when it is taken out of its list. */
  follow(doc: Doc): void {
    if (doc !== this.doc) this.show(doc)
    this.doc = doc
  }

  field(path: readonly string[]): Writable<unknown> {
    return this.root.field([...this.path, ...path])
  }

  hasField(name: string): boolean {
    if (Object.hasOwn(this.doc, name)) return true
    if (name[0] === '$' || name in Object.prototype) return false
    const { declared, lists = {} } = this.rows
    const path = `${declaredName([...this.path, name])}.`
    const siblings = ko.ignoreDependencies(() => this.root.valueAt(this.path.slice(0, -1)))
    return (
      Object.keys({ ...declared, ...lists }).some((each) => `${each}.`.startsWith(path)) ||
      [siblings].flat().some((item) => getOwn(item, name) !== undefined) ||
      this.rows.sampleAt([...this.path, name]) !== undefined
    )
  }

  serialize(): Doc {
    return this.rows.builder.expose(ko.ignoreDependencies(() => this.trackedDoc()))
  }

  protected createMember(): undefined {
    return undefined
  }
}

/** The observable array for a field that is a list. */
export function linesOf(root: Root, field: FieldState): Writable<unknown> {
  const { path } = field
  const { lists, formerKeys, subscriptions } = root.rows
  const keyField = keyFieldAt(lists, path) as string
  // A line that is taken out and put back, as in a drag, is the same object.
  let lines = new Map<string, LineState>()

  function read(): object[] {
    const items = [root.valueAt(path)].flat().filter(isPlain)
    // Items without keys were stored before the list was declared. They get keys with its next change.
    const parts = partsOf(items, keyField) ?? items.map((_item, i) => String(i))
    if (parts.some((part) => !lines.has(part)))
      lines = new Map([...lines].map(([part, line]) => [formerKeys.inPath([part])[0], line]))
    return parts.map((part, i) => {
      const line = entryOf(lines, part, () => new LineState(root, [...path, part], keyField, items[i]))
      line.follow(items[i])
      return line.proxy
    })
  }

  function write(given: readonly unknown[]): void {
    const keys = new Set<unknown>()
    const unfit: [path: string[], text: string][] = []
    const items = given.map((each) => {
      const state = stateOfRecord(each)
      const isOwn = state instanceof LineState && state.root === root
      let item = isOwn
        ? state.trackedDoc()
        : root.rows.builder.copy(each, () => `An item for "${field.name}"`)
      // The key of a copy, or of another document's line, is not its own.
      const isForeign = state instanceof LineState && !isOwn
      if (isForeign || !isKey(item[keyField]) || keys.has(item[keyField]))
        item = withField(item, [keyField], generateKey(false))
      keys.add(item[keyField])
      if (isOwn) return item
      // Text that does not convert is typed into its field afterwards, which then says why.
      for (const [name, text] of Object.entries(item)) {
        const type = typeAt(root.rows.declared, declaredName([...path, name]))
        if (typeof text !== 'string' || unlessThrown(() => fromText(text, type, name)) !== undefined) continue
        unfit.push([[...path, itemPart(keyField, item[keyField]), name], text])
        item = withField(item, [name], undefined)
      }
      return item
    })
    subscriptions.stream.transaction(() => {
      // A drag takes a line out and puts it back, which is one edit for undo and for a server.
      subscriptions.stream.joinGroup(groupOfTick())
      field.observable(items)
    })
    for (const [place, text] of unfit) if (root.reaches(place)) root.field(place)(text)
  }

  const list = recordList(subscriptions.stream, read, write)
  standIn(list, field.observable)
  return list
}

let group: string | undefined

function groupOfTick(): string {
  if (!group)
    queueMicrotask(() => {
      group = undefined
    })
  group ??= randomId()
  return group
}
