import { createStore } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'

interface Place {
  id: number
  name: string
  rating: number
  address: { city: string }
}

const store = createStore({
  collections: { places: collection<Place>({ indices: ['address.city'], unique: ['name'] }) },
})
const { places } = store.collections

places.insert([
  { id: 1, name: 'Dal', rating: 4, address: { city: 'Leeds' } },
  { id: 2, name: 'Pho', rating: 5, address: { city: 'York' } },
])
places.update(2, { 'address.city': 'Leeds' })
places.find({ 'address.city': 'Leeds' }, { sort: '-rating' }).map(({ name }) => name) // → ['Pho', 'Dal']

places.update(1, { $inc: { rating: -1 }, $set: { name: 'Dal Bar' } }).rating // → 3
places.update(1, (place) => ({ ...place, rating: 4 }))

const cities = places.aggregate({
  groupBy: 'address.city',
  values: { count: { $count: true }, mean: { $avg: 'rating' } },
})
cities() // → [{ key: 'Leeds', count: 2, mean: 4.5 }]
