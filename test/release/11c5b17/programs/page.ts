import ko from 'knockout'
import { connect, createStore, history, install, machine, merge, namespaced } from 'knockout-depot'
import { collection, mirror } from 'knockout-depot/collections'
import { inspector } from 'knockout-depot/inspector'

interface Film {
  id: number
  title: string
  rating: number
}

const films = collection<Film>({ indices: ['rating'] })
const session = machine({
  initial: { current: 'OUT' },
  states: { OUT: { on: { SIGN_IN: () => ({ current: 'IN' }) } }, IN: {} },
})
const store = createStore(
  merge(
    {
      state: { session },
      collections: { films, tasks: collection<{ id: number; text: string }>() },
      views: { best: films.view({ sort: '-rating' }) },
    },
    namespaced({ ui: { state: { title: 'Films' } } }),
  ),
  { plugins: { history: history(), inspector: inspector() } },
)
await store.ready
install(store)
store.collections.films.insert([
  { id: 1, title: 'Laura', rating: 7 },
  { id: 2, title: 'Gilda', rating: 8 },
])

ko.components.register('page-title', {
  synchronous: true,
  viewModel: connect(store, ({ state }) => ({ title: state.ui.title }))(),
  template: '<h1 data-bind="text: title"></h1>',
})
document.body.innerHTML = `
  <page-title></page-title>
  <div id="match" data-bind="match: state.session"><p data-state="OUT">Out</p><p data-state="IN">In</p></div>
  <ul id="query" data-bind="withStore: 'default'">
    <!-- ko query: { from: 'films', find: { rating: { $gt: 7 } } } --><li data-bind="text: title"></li><!-- /ko -->
  </ul>
  <ul id="virtual" data-bind="virtualForeach: { data: views.best, rowHeight: 32 }">
    <li style="height: 32px"><input data-bind="value: rating"></li>
  </ul>`
ko.applyBindings(store)
const textOf = (selector: string) => document.querySelector(selector)?.textContent?.trim()
store.state.session.send('SIGN_IN')
textOf('h1') // → 'Films'
textOf('#match') // → 'In'
textOf('#query') // → 'Gilda'

const input = document.querySelector('input') as HTMLInputElement
input.value = '2'
input.dispatchEvent(new Event('change'))
store.collections.films.get(2)?.rating // → 2
ko.view<unknown, Film>('best', { limit: 1 }).docs()[0].title // → 'Laura'
store.plugins.inspector.back()
store.collections.films.get(2)?.rating // → 8
store.plugins.inspector.resume()
store.plugins.history.undo() // → true

class Task {
  id: number
  text: ko.Observable<string>
  constructor({ id, text }: { id: number; text: string }) {
    this.id = id
    this.text = ko.observable(text)
  }
}
const tasks = ko.observableArray([new Task({ id: 1, text: 'Tea' })])
mirror(tasks, store.collections.tasks, { create: (doc) => new Task(doc) })
tasks()[0].text('Coffee')
store.collections.tasks.insert({ id: 2, text: 'Milk' })
store.collections.tasks.get(1) // → { id: 1, text: 'Coffee', mirrorOrder: 1 }
tasks().map(({ text }) => text()) // → ['Coffee', 'Milk']
