// What the template binds to, besides the store itself.
import ko from 'knockout'
import { readDocuments, writeDocuments, type Row } from 'knockout-depot/collections'
import { ORDER_FIELDS, type Line, type Order } from './model.js'
import { store } from './store.js'

const { state, views } = store
const { customers, lines, orders } = store.collections
const { storage, sync } = store.plugins

const SLICE = 200
const notice = ko.observable('')
const imported = ko.observable<number>()
const money = new Intl.NumberFormat('en', { style: 'currency', currency: 'EUR' })

/** Shows why something failed, in place of throwing. */
const telling = (work: Promise<unknown>) =>
  work.then(
    () => notice(''),
    (error: Error) => notice(error.message),
  )

async function session(method: string, user?: string) {
  const response = await fetch(`api/session?user=${encodeURIComponent(user ?? '')}`, { method })
  if (!response.ok) throw new Error(`The server answered ${response.status}.`)
}

async function logIn(user: string) {
  await session('POST', user)
  state.user(user)
  await Promise.all([sync.refresh(), sync.flush()])
}

async function logOut() {
  if (sync.pending() && !confirm('Some edits have not reached the server. Discard them?')) return
  await storage.clear()
  await session('DELETE')
}

async function importOrders(file: File) {
  const docs = await readDocuments<Order>(file, { fields: ORDER_FIELDS })
  const bad = docs.findIndex((doc) => !orders.draft(doc).$isValid())
  if (bad >= 0)
    throw new Error(`Order ${bad + 1}: ${Object.values(orders.draft(docs[bad]).$errors()).join('; ')}.`)
  for (let start = 0; start < docs.length; start += SLICE) {
    imported(start / docs.length)
    orders.insert(docs.slice(start, start + SLICE))
    await storage.flush()
  }
}

export const page = {
  ...store,
  notice,
  imported,
  columns: [
    { label: 'Customer', path: 'customer.name' },
    { label: 'Country', path: 'customer.country' },
    { label: 'Date', path: 'date' },
    { label: 'Amount', path: 'amount' },
  ],
  countries: ko.pureComputed(() => customers.distinct('country')),
  highest: ko.pureComputed(() => Math.max(...views.months().map(({ total }) => total))),
  mustLogIn: ko.pureComputed(
    () => !state.user() || ['SIGNED_OUT', 'WRONG_USER'].includes(sync.error()?.code ?? ''),
  ),
  money: (amount: number) => money.format(amount),
  day: (date: Date) => date.toISOString().slice(0, 10),

  sortBy: ({ path }: { path: string }) => state.sort(state.sort() === path ? `-${path}` : path),
  orderOf: (path: string) => ({ [path]: 'ascending', [`-${path}`]: 'descending' })[state.sort()],

  add: () => state.draft(orders.draft({ date: new Date(page.day(new Date())) })),
  edit: (row: Row<Order>) => state.draft(orders.draft(row)),
  save: () => void (state.draft()?.$save() && state.draft(null)),
  cancel: () => state.draft(null),
  remove() {
    orders.remove(state.draft()?.$key ?? [])
    state.draft(null)
  },
  addLine: () => lines.insert({ orderId: state.draft()?.$key as number, item: '', quantity: 1 }),
  removeLine: (line: Row<Line>) => lines.remove(line.$key),

  logIn: (form: HTMLFormElement) => void telling(logIn(form.user.value)),
  logOut: () => telling(logOut()),
  async importFile(_page: unknown, { target }: { target: HTMLInputElement }) {
    if (target.files?.length) await telling(importOrders(target.files[0]))
    imported(undefined)
    target.value = ''
  },
  exportFile() {
    const file = writeDocuments(views.grid.window({ limit: null }).docs(), {
      format: 'csv',
      columns: Object.keys(ORDER_FIELDS),
    })
    const link = Object.assign(document.createElement('a'), {
      href: URL.createObjectURL(file),
      download: 'orders.csv',
    })
    link.click()
    URL.revokeObjectURL(link.href)
  },
}
