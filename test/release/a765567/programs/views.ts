import ko from 'knockout'
import { createStore } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'

interface Film {
  id: number
  genre: string
  rating: number | null
  seen?: Date | null
}

const { films } = createStore({
  collections: { films: collection<Film>({ fields: { seen: 'date' } }) },
}).collections
films.insert([1, 2, 3].map((id) => ({ id, genre: 'noir', rating: id })))

const genre = ko.observable<string>()
const best = films.view({ find: { genre }, sort: '-rating', limit: 2 })
best.page(2)
best()[0].rating('9')
best.docs() // → [{ id: 2, genre: 'noir', rating: 2 }]
