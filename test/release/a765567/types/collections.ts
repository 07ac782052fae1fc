import ko from 'knockout'
import { createStore } from 'knockout-depot'
import { collection, mirror, readDocuments, type Row } from 'knockout-depot/collections'
import * as v from 'valibot'
import { z } from 'zod'
import { typeOf } from './expect.js'

interface Place {
  id: number
  name: string
  rating: number | null
  opened?: Date
  address?: { city: string }
  tags: string[]
  dishes: { name: string; price: number }[]
}

interface Tree {
  id: string
  label: string
  children: Tree[]
  parent?: Tree
}

const { places, trees, loose, byZod, byValibot } = createStore({
  collections: {
    places: collection<Place>({
      indices: ['address.city', 'dishes.price'],
      unique: ['name'],
      fields: { opened: 'date' },
    }),
    trees: collection<Tree>({ indices: ['children.label'] }),
    loose: collection({ key: 'code', indices: ['any.path'] }),
    byZod: collection({ schema: z.object({ id: z.string(), n: z.number() }), indices: ['n'] }),
    byValibot: collection({ schema: v.object({ id: v.string(), n: v.number() }) }),
  },
}).collections

// @ts-expect-error a misspelt index
collection<Place>({ indices: ['adress.city'] })
// @ts-expect-error a misspelt key
collection<Place>({ key: 'ID' })

typeOf(places.get(1)).is<Place | undefined>()
typeOf(places.insert({ name: 'x', rating: 1, tags: [], dishes: [] })).is<Place>()
typeOf(byZod.find({ n: 1 })[0].n).is<number>()
typeOf(byValibot.find({ n: 1 })[0].n).is<number>()
typeOf(await readDocuments<Place>('[]')).is<Place[]>()

places.find({
  'address.city': /^L/,
  rating: { $gte: 3, $ne: null },
  tags: 'cheap',
  'dishes.price': { $lt: 5 },
  'tags.0': 'x',
})
places.find({
  $or: [{ opened: { $gt: new Date() } }, { name: { $search: 'x' } }],
  tags: { $all: ['a'], $contains: 'b' },
})
places.find(
  { dishes: { $elemMatch: { name: 'dal', price: { $in: [1] } } }, $where: (place) => place.rating },
  { sort: ['-rating', 'address.city'] },
)
trees.find({ 'children.children.label': 'x', 'parent.parent.id': 'y' }, { sort: { label: -1 } })
loose.find({ anything: { $gt: 1 }, 'at.all': 'x' }, { sort: '-whatever' })
loose.update(1, { 'a.b': 1 })

// @ts-expect-error a misspelt field
places.find({ nmae: 'x' })
// @ts-expect-error a misspelt path
places.find({ 'address.town': 'x' })
// @ts-expect-error a misspelt path in a recursive type
trees.find({ 'children.lable': 'x' })
// @ts-expect-error a value of the wrong type
places.find({ rating: 'high' })
// @ts-expect-error an operand of the wrong type
places.find({ rating: { $in: ['high'] } })
// @ts-expect-error an unknown operator
places.find({ rating: { $near: 1 } })
// @ts-expect-error text search on a number
places.find({ rating: { $search: 'x' } })
// @ts-expect-error a misspelt field in a branch
places.find({ $or: [{ nmae: 'x' }] })
// @ts-expect-error a misspelt field in an item
places.find({ dishes: { $elemMatch: { cost: 1 } } })
// @ts-expect-error a misspelt sort
places.find({}, { sort: '-ratng' })
// @ts-expect-error a wrong direction
places.find({}, { sort: { rating: 2 } })
// @ts-expect-error a field that the schema lacks
byZod.find({ m: 1 })

places.update(1, { 'address.city': 'x', opened: undefined, 'dishes.0.price': 2 })
places.update(1, (place) => ({ ...place, rating: 1 }))
// @ts-expect-error a misspelt patch
places.update(1, { ratng: 1 })
// @ts-expect-error a patch of the wrong type
places.update(1, { 'address.city': 1 })
// @ts-expect-error a patch through an array, without a position
places.update(1, { 'dishes.price': 1 })
// @ts-expect-error an incomplete document
places.insert({ name: 'x' })

const view = places.view({
  find: { name: ko.observable('x'), rating: { $gte: ko.observable<number>() } },
  limit: ko.observable(5),
})
typeOf(view()).is<Row<Place>[]>()
typeOf(view()[0].rating()).is<number | null>()
typeOf(view()[0].$at('address.city')()).is<string | undefined>()
typeOf(places.view({ map: (row) => row.name().length })()).is<number[]>()
typeOf(places.view(() => ({ find: ko.observable({ name: 'x' }), map: (row) => row.id() }))()).is<number[]>()
typeOf(ko.unwrap(view()[0].name)).is<string>()
typeOf(ko.unwrap(view.total.extend({ rateLimit: 10 }))).is<number>()
view.subscribe((changes) => typeOf(changes[0].value).is<Row<Place>>(), null, 'arrayChange')
// @ts-expect-error a view is read-only
view([])
// @ts-expect-error a row's field has a type
view()[0].name(1)
// @ts-expect-error an observable of the wrong type
places.view({ find: { name: ko.observable(1) } })
// @ts-expect-error a misspelt field in a view's options
places.view({ find: { nmae: 'x' } })
// @ts-expect-error also beside a right one, in an options function
places.view(() => ({ find: { name: 'x', ratng: 1 } }))
// @ts-expect-error also in a definition's options function
collection<Place>().view(() => ({ find: { name: 'x', ratng: 1 } }))
// @ts-expect-error a misspelt sort in an options function
places.view(() => ({ sort: ['-ratng'] }))

const [group] = places.aggregate({
  groupBy: 'address.city',
  values: { n: { $count: true }, best: { $max: 'rating' } },
})()
typeOf(group.key).is<string | null>()
typeOf(group.n).is<number>()
typeOf(group.best).is<number | null>()
// @ts-expect-error a misspelt path in an aggregate
places.aggregate({ values: { total: { $sum: 'ratng' } } })

mirror(ko.observableArray<{ name: ko.Observable<string> }>(), places, {
  create: ({ name }) => ({ name: ko.observable(name) }),
  fields: ['name'],
})

// Operators, relations, drafts and keys
{
  interface Buyer {
    id: number
    name: string
  }
  interface Sale {
    id: number
    buyerId: number
    note: string
    amount: number
    tags: string[]
  }
  const store = createStore({
    state: { sort: 'note' },
    collections: {
      sales: collection<Sale, { buyer: Buyer; size: string }>({
        indices: ['size'],
        computed: { size: ({ amount }) => amount.toFixed() },
        relations: { buyer: { to: 'buyers', by: 'buyerId' } },
      }),
      parts: collection<{ sku: string; count: number }, unknown, 'sku'>({ key: 'sku' }),
      bins: collection<{ code: string; open: boolean }>({ key: 'code' }),
    },
  })
  const { sales, parts, bins } = store.collections
  sales.update(1, { $inc: { amount: 1 }, $push: { tags: 'a' }, $pull: { tags: { $in: ['b'] } } })
  // @ts-expect-error: text cannot be added to
  sales.update(1, { $inc: { note: 1 } })
  // @ts-expect-error: the items are text
  sales.update(1, { $push: { tags: 1 } })
  sales.view({
    find: { 'buyer.name': 'a', $search: { text: 'a', in: ['note', 'buyer.name'] } },
    sort: ['-$score', 'size'],
  })
  // @ts-expect-error: misspelt
  sales.find({ 'buyer.nmae': 'a' })
  // @ts-expect-error: misspelt
  sales.view({ sort: 'buyer.nmae' })
  // @ts-expect-error: a computed field cannot be written
  sales.update(1, { size: 'a' })
  sales.view({ sort: store.state.sort })
  sales.view(() => ({ sort: store.state.sort() }))
  sales.find({}, { sort: store.state.sort() })
  typeOf(sales.row(1)?.buyer()?.name()).is<string | undefined>()
  typeOf(sales.distinct('tags')).is<string[]>()
  typeOf(
    sales.aggregate({ groupBy: ['buyer.name', 'size'], values: { n: { $count: true } }, sort: '-n' })()[0]
      .key[0],
  ).is<string | null>()
  typeOf(sales.draft({ amount: 0 }).$save()).is<Sale | undefined>()
  typeOf(sales.view()()[0].$key).is<number>()
  typeOf(parts.row(parts.insert({ count: 1 }).sku)?.$key).is<string | undefined>()
  typeOf(bins.row(bins.insert({ open: true }).code)?.$key).is<string | undefined>()
}
