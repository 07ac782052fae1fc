/* global ShoppingList, STORAGE_KEY */
var list = new ShoppingList()

var saved = localStorage.getItem(STORAGE_KEY)
if (saved) list.load(JSON.parse(saved))

ko.computed(function () {
  localStorage.setItem(
    STORAGE_KEY,
    ko.toJSON({ settings: ko.mapping.toJS(list.settings), items: list.items }),
  )
})

ko.applyBindings(list)
