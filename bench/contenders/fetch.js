// What an app does without a data layer.
import ko from 'knockout'

export function grid() {
  const rows = ko.observableArray()
  const load = async (query) => rows((await (await fetch(`/table?limit=25&${query}`)).json()).results)
  return {
    show: (element) => (ko.applyBindings({ rows }, element), load('')),
    turn: (page) => load(`offset=${25 * (page - 1)}`),
    search: (text) => load(`search=${text}`),
  }
}

export function puller() {
  let docs
  return {
    pull: async () => (docs = JSON.parse(await (await fetch('/list')).text())),
    count: () => docs.length,
  }
}
