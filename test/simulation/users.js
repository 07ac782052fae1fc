// What the user of one tab may do in one step of the simulation. A new feature adds its actions here.
import { readDocuments } from 'knockout-depot/collections'
import { TABLES } from '../support/shop-app.js'

export function actionsFor({ app, drafts, list, create }, otherDeviceTabs, random, step, ledger) {
  const { customers, orders, lines, history, sync } = app
  // Law 13 finds an insert again by its content. So the other device leaves it alone until it has been found.
  const unanswered = otherDeviceTabs.flatMap((tab) =>
    tab.app.sync.queue().flatMap(({ before, after }) => (before ? [] : after.name)),
  )
  const isFree = ({ name }) => !unanswered.includes(name)
  const any = (collection) => random.pick(collection.find({}, { cached: true }).filter(isFree))
  const anyOfAll = (work) => {
    const collection = app[random.pick(TABLES)]
    const doc = any(collection)
    if (doc) work(collection, doc)
  }
  const name = `new ${step}`
  const value = () => (random.chance(0.1) ? `forbidden ${step}` : `value ${step}`)
  const field = () => random.pick(['a', 'b'])
  const status = () => random.pick(['open', 'closed'])
  const maybeForbidden = () => (random.chance(0.15) ? { c: 'forbidden' } : {})
  const newOrder = () =>
    orders.insert({
      name,
      status: status(),
      ...(any(customers) && { customerId: any(customers).id }),
      ...maybeForbidden(),
    })
  const saveDraft = () => {
    const draft = drafts.shift()
    if (!draft || !isFree(draft.$doc())) return
    draft.$at(field())(value())
    draft.$save()
  }
  const editRow = () => anyOfAll((collection, { id }) => collection.row(id).$at(field())(value()))
  return [
    () => list.push(create({ name, code: random.chance(0.2) ? 'popular' : name })),
    () => random.pick(list().filter(isFree))?.a(value()),
    newOrder,
    () => any(orders) && lines.insert({ name, orderId: any(orders).id, ...maybeForbidden() }),
    () => app.store.transaction(() => lines.insert({ name: `line of ${name}`, orderId: newOrder().id })),
    async () => orders.insert(await readDocuments(`name;status\n${name} a;open\n${name} b;closed`)),
    editRow,
    editRow,
    () => any(lines) && any(orders) && lines.update(any(lines).id, { orderId: any(orders).id }),
    () => any(orders) && orders.update(any(orders).id, { status: status() }),
    () => anyOfAll((collection, { id }) => collection.remove(id)),
    () => anyOfAll((collection, { id }) => drafts.push(collection.draft(id))),
    () => any(orders) && drafts.push(orders.draft(any(orders).id)),
    saveDraft,
    saveDraft,
    () => {
      if (!any(orders)) return
      const draft = orders.draft(any(orders).id, { with: ['lines'] })
      draft.parts.push({ sku: `part ${step}` })
      if (random.chance(0.5)) draft.lines.push({ name, ...maybeForbidden() })
      draft.$submit()
    },
    () =>
      any(orders) &&
      orders.command(any(orders).id, 'close', { body: { step }, change: { status: 'closed' } }),
    () => anyOfAll((collection, { id }) => collection.update(id, { photo: new File([name], name) })),
    () => ledger.undo(app),
    () => ledger.undo(app),
    history.redo,
    () => {
      const failure = random.pick(sync.failures().filter(({ before, after }) => isFree(after ?? before)))
      ledger.noteListed()
      failure?.retry()
    },
  ]
}
