// The dialog for one order. The address of the page says which order it shows.
import ko from 'knockout'
import type { DraftOf, Line } from 'knockout-depot/collections'
import type { Failure } from 'knockout-depot/sync'
import type { Order } from './model.js'
import { store } from './store.js'

type OrderDraft = DraftOf<typeof orders>

const { orders } = store.collections
const draft = ko.observable<OrderDraft | null>(null)
const isSaving = ko.observable(false)
const emptyLine = { item: '', quantity: 1, price: 0 }

/** Opens the order that a link such as `#order-12` names. */
export async function followLink(): Promise<void> {
  const id = Number(/^#order-(-?\d+)$/.exec(location.hash)?.[1])
  if (!id || !store.state.user()) return
  const order = await orders.load(id)
  if (!order) throw new Error(`There is no order ${id}.`)
  draft(orders.draft(order.id))
}

function close(): void {
  draft(null)
  history.replaceState(null, '', location.pathname)
}

/** Offline, the order is saved here and sent later. After a refusal, the dialog stays open with the server's messages. */
async function save(): Promise<boolean> {
  isSaving(true)
  const result = await draft()?.$submit()
  isSaving(false)
  return result === 'synced' || result === 'pending'
}

export const editor = {
  draft,
  isSaving,
  close,
  add() {
    const order = orders.draft({ reference: '', status: 'open', attachment: null, lines: [emptyLine] })
    order.date.asDate(new Date())
    draft(order)
  },
  correct: (failure: Failure) => draft(failure.draft<OrderDraft>() ?? null),
  addLine: () => draft()?.lines.push(emptyLine),
  removeLine: (line: Line<Order['lines'][number]>) => draft()?.lines.remove(line),
  attach: (order: OrderDraft, { target }: { target: HTMLInputElement }) =>
    order.attachment(target.files?.[0]),
  save: () => void save().then((isSaved) => isSaved && close()),
  async ship(order: OrderDraft) {
    if (!(await save())) return
    orders.command(order.id(), 'ship', { change: { status: 'shipped' } })
    close()
  },
}
