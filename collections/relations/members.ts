// The members of a row or a draft that stand for computed fields and relations.
import { equal } from '../../src/data/equal.js'
import { isPosition } from '../../src/data/lists.js'
import { getAt } from '../../src/data/objects.js'
import type { Reference } from '../../src/keys/former-keys.js'
import { ko, type Readable, type Writable } from '../../src/knockout.js'
import { collecting } from '../../src/runtime/scope.js'
import { isKey, type Key } from '../../src/stream/commit.js'
import { notifyOnCommit } from '../../src/stream/notify-on-commit.js'
import { KeyOrder } from '../queries/sort.js'
import { standIn } from '../rows/field.js'
import type { RecordState, Unstored } from '../rows/record.js'
import type { Shape } from './shape.js'

interface Row {
  readonly $doc: Readable<unknown>
  $at(path: string): Writable<unknown>
}

/** What a row needs of a related collection. */
export interface Related {
  row(key: Key): object | undefined
  open(kind: 'view', options: unknown, isChecked: boolean): unknown
}

export function unstoredOf(shape: Shape<Related>): Unstored {
  return {
    has: (name) => shape.has(name),
    createMember: (record, path) => createMember(shape, record, path),
    sampleKey(path) {
      const reference = shape.references().find(({ holder, by }) => holder === shape && by === path)
      return reference?.target.subscriptions.table.slots.keys().next().value
    },
  }
}

/** The paths of a collection that hold keys. */
export function referencesOf(shape: Shape): Reference[] {
  return shape
    .references()
    .flatMap(({ holder, target, by, ...rules }) =>
      holder === shape ? { ...rules, path: by.split('.'), target: target.name } : [],
    )
}

function createMember(
  shape: Shape<Related>,
  record: RecordState,
  [name, ...rest]: readonly string[],
): unknown {
  if (shape.isComputed(name)) {
    const value = record.computed(() => getAt(shape.compute(name, record.trackedDoc()), rest))
    return Object.assign(value, { equalityComparer: equal })
  }
  if (rest.length) return through(record, record.field([name]), rest)

  const { by, isBack, related } = shape.relation(name)
  const other = shape.otherEnd(name).collection
  const view = (options: () => object): unknown =>
    collecting(undefined, () => other.open('view', options, false))
  if (isBack) return view(() => ({ find: { [by]: { $in: [record.member('$key')].filter(isKey) } } }))
  const reference = record.field(by.split('.'))
  if (record.rows.typeAt(by.split('.'), undefined) === 'array') {
    return view(() => {
      const keys = [reference()].flat().filter(isKey)
      return { find: { [related.table.keyField]: { $in: keys } }, sort: new KeyOrder(keys) }
    })
  }
  const rowAt = (key: unknown): object | undefined => (isKey(key) ? other.row(key) : undefined)
  const member = ko.pureComputed({
    read() {
      const held = reference()
      return Array.isArray(held) ? held.map(rowAt).filter(Boolean) : rowAt(held)
    },
    write: (given: unknown) =>
      reference(
        isKey(given)
          ? given
          : (ko.unwrap((given as Record<string, unknown> | undefined)?.[related.table.keyField]) ?? given),
      ),
  })
  member.equalityComparer = Object.is
  standIn(member, reference)
  return notifyOnCommit(related.stream, member, true)
}

/** A path that goes on through related rows. */
function through(record: RecordState, relation: Readable<unknown>, path: readonly string[]): unknown {
  const read = (related: unknown, rest: readonly string[]): unknown => {
    if (!Array.isArray(related))
      return rest.length
        ? (related as Row | undefined)?.$at(rest.join('.'))()
        : (related as Row | undefined)?.$doc()
    if (isPosition(rest[0])) return read(related[Number(rest[0])], rest.slice(1))
    return related.map((row) => read(row, rest)).filter((value) => value !== undefined)
  }
  const member = record.computed(() => read(relation(), path))
  return Object.assign(member, {
    equalityComparer: (a: unknown, b: unknown) => a === b || (Array.isArray(a) && equal(a, b)),
  })
}
