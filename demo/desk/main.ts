import ko from 'knockout'
import { install } from 'knockout-depot'
import { page } from './page.js'
import { store } from './store.js'

ko.bindingHandlers.modal = {
  update(dialog: HTMLDialogElement, isOpen: () => unknown) {
    if (!ko.unwrap(isOpen())) dialog.close()
    else if (!dialog.open) dialog.showModal()
  },
}

install(store)
store.reaction(
  ({ search, country, sort }) => [search(), country(), sort()],
  () => store.views.grid.page(1),
)
// The status line already shows why sync has failed.
store.on(
  'error',
  ({ error }) => error === store.plugins.sync.error() || page.notice((error as Error).message),
)
void store.ready.finally(() => ko.applyBindings(page))
void navigator.serviceWorker?.register('service-worker.js')
