import { createStore } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'

const { parts } = createStore({
  collections: { parts: collection<{ id: number; code: string; price: number }>({ unique: ['code'] }) },
}).collections
parts.insert({ id: 1, code: 'A', price: 5 })

const draft = parts.draft(1)
draft.price('abc')
draft.$isValid() // → false
draft.price('12.5')
parts.update(1, { code: 'B' })
draft.$save() // → { id: 1, code: 'B', price: 12.5 }
