import { django, rest } from 'knockout-depot/sync'

const notes = rest({ ...django, url: '/api/notes/' })
typeof notes.pull // → 'function'
