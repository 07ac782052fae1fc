import ko from 'knockout'
import { install } from 'knockout-depot'
import { page } from './page.js'
import { store } from './store.js'

install(store)
// Bound at once, so that the page shows the loading. It shows a failure to start too.
ko.applyBindings(page)
store.ready.catch(() => undefined)
