import type { FieldTypes } from '../src/data/field-types.js'
import { ko } from '../src/knockout.js'
import type { MountedCollection } from '../src/runtime/mounted.js'
import type { DocumentWrite } from '../src/stream/commit.js'
import { ORDER_FIELD, ORDER_IS_SENT } from './documents/flags.js'
import { draftOfFailures, followPointer } from './forms/open-draft.js'
import type { LiveCollection } from './live-collection.js'
import { PreparedLoad } from './load.js'
import { referencesOf } from './relations/members.js'
import { referrersOf, relatedWrites } from './relations/on-delete.js'
import { installListBindings } from './views/bindings/install.js'

/** A collection as the store and its plugins see it. */
export function mountedFormOf(live: LiveCollection, fields: FieldTypes): MountedCollection {
  const { rows, shape, subscriptions, watchedResults } = live.parts
  const { table } = subscriptions
  const { builder } = rows
  const withOrder = [...builder.local, ORDER_FIELD]
  const bringsOrder = ({ key, after, isConfirmation }: DocumentWrite): boolean =>
    !!after && ORDER_FIELD in after && !isConfirmation && table.get(key)?.[ORDER_FIELD] === undefined
  return {
    key: table.keyField,
    formerKeys: rows.formerKeys,
    fields,
    get local() {
      return live.flags.has(ORDER_IS_SENT) ? builder.local : withOrder
    },
    get sync() {
      return rows.sync.peek()
    },
    keepNotes(flags) {
      live.flags = flags
    },
    lists: rows.lists,
    get size() {
      return table.size
    },
    forShowing(doc) {
      for (const name in doc) rows.names.add(name)
      return builder.fromPlugin(doc, builder.keyOf(doc))
    },
    isHeld: (key) => subscriptions.isWatched(key) || !!rows.known(key)?.isDrafted,
    follow: (pointer) => ko.ignoreDependencies(() => followPointer(live, pointer)),
    draftOf: (failures, options) => ko.ignoreDependencies(() => draftOfFailures(live, failures, options)),
    references: () =>
      Object.fromEntries(referencesOf(shape).map(({ path, target }) => [path.join('.'), target])),
    recall: (doc) => live.recall(doc),
    relatedWrites: (keys, written) => relatedWrites(shape, keys, written),
    referrersOf: (key) => referrersOf(shape, key),
    link: (sync) => void rows.sync(sync),
    get: (key) => table.get(key),
    all: () => table.all(),
    plans: () =>
      [...watchedResults.values()].map(({ query, plan }) => ({
        find: query.find,
        sort: query.sort.keys,
        ...plan,
      })),
    beginLoad: () => new PreparedLoad(live.name, builder, rows, live.writer),
    snapshot: () => ko.ignoreDependencies(() => live.find({}, { cached: true })),
    fill: (docs) => live.replace(docs),
    install: installListBindings,
    apply(writes, author, checkUnique) {
      live.writer.checkAllowed(author)
      if (author.origin === 'remote' && writes.some(bringsOrder)) live.flags.add(ORDER_IS_SENT)
      const docs = writes.map(({ key, after }) => after && builder.fromPlugin(after, key))
      live.writer.write({ keys: writes.map(({ key }) => key), docs, writes }, author, { checkUnique })
    },
  }
}
