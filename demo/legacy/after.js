/* global Item, ShoppingList, STORAGE_KEY */
var list = new ShoppingList()

var store = ko.depot.createStore(
  { state: { settings: list.settings }, collections: { items: ko.collection() } },
  { plugins: { storage: ko.depot.persist({ name: 'shopping', state: true }), history: ko.depot.history() } },
)

ko.depot.mirror(list.items, store.collections.items, {
  create: function (doc) {
    return new Item(doc)
  },
})

function takeOver() {
  var saved = localStorage.getItem(STORAGE_KEY)
  if (!saved) return
  list.load(JSON.parse(saved))
  store.plugins.history.clear()
  // The old copy goes only when the new one is on disk.
  return store.plugins.storage.flush().then(function () {
    localStorage.removeItem(STORAGE_KEY)
  })
}

store.ready.then(takeOver).finally(function () {
  ko.applyBindings(list)
})
