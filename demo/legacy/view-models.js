// A shopping list in the old style. This file is the same before and after the move.
/* exported Item, ShoppingList, STORAGE_KEY */
var STORAGE_KEY = 'shopping-list'

function Item(data) {
  var self = this
  self.name = ko.observable(data.name).extend({ required: { message: 'Give it a name.' } })
  self.bought = ko.observable(!!data.bought)
  self.style = ko.computed(function () {
    return self.bought() ? 'line-through' : 'none'
  })
}

function ShoppingList() {
  var self = this
  self.settings = ko.mapping.fromJS({ title: 'Shopping', hideBought: false })
  self.settings.title.extend({ maxLength: { params: 20, message: 'Keep the title short.' } })
  self.items = ko.observableArray()
  self.newName = ko.observable('')

  self.left = ko.computed(function () {
    return ko.utils.arrayFilter(self.items(), function (item) {
      return !item.bought()
    }).length
  })

  self.add = function () {
    if (self.newName()) self.items.push(new Item({ name: self.newName() }))
    self.newName('')
  }
  self.remove = function (item) {
    self.items.remove(item)
  }
  self.sort = function () {
    self.items.sort(function (a, b) {
      return a.name().localeCompare(b.name())
    })
  }
  self.load = function (saved) {
    ko.mapping.fromJS(saved.settings, self.settings)
    self.items(
      ko.utils.arrayMap(saved.items, function (data) {
        return new Item(data)
      }),
    )
  }
}
