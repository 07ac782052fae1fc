import { createStore } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'

const { places } = createStore({
  collections: {
    places: collection<{ id: number; name: string; price: number; tags: string[] }>({ indices: ['tags'] }),
  },
}).collections
places.insert([
  { id: 1, name: 'Grand Café', price: 15, tags: ['quiet'] },
  { id: 2, name: 'apple bar', price: 25, tags: ['loud', 'late'] },
])

places.count({ price: { $gte: 10, $lte: 20 }, tags: 'quiet' }) // → 1
places.findOne({ name: { $search: 'cafe gr' } })?.id // → 1
places.findOne({}, { sort: 'name', collation: { locale: 'en' } })?.id // → 2
places.explain({ price: { $gt: 0 }, tags: 'late' }).index // → 'tags'

const search = { text: 'gramd', in: ['name', 'tags'], typos: true } as const
places.findOne({ $search: search }, { sort: '-$score' })?.name // → 'Grand Café'
