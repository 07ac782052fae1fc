import ko from 'knockout'
import { install } from 'knockout-depot'
import { followLink } from './editor.js'
import { page, showError } from './page.js'
import { store } from './store.js'

ko.bindingHandlers.modal = {
  update(dialog: HTMLDialogElement, isOpen: () => unknown) {
    if (!ko.unwrap(isOpen())) dialog.close()
    else if (!dialog.open) dialog.showModal()
  },
}

install(store)
store.on('error', ({ error, isInStatus }) => isInStatus || showError(error))
store.reaction(
  ({ search, status, customerId, sort }) => [search(), status(), customerId(), sort()],
  () => store.views.grid.page(1),
)

addEventListener('hashchange', () => void followLink().catch(showError))
void store.ready
  .finally(() => ko.applyBindings(page))
  .then(followLink)
  .catch(showError)
void navigator.serviceWorker?.register('service-worker.js')
