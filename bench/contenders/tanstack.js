import { BTreeIndex, createCollection, createLiveQueryCollection, eq } from '@tanstack/db'

/** Writes go in as synced data, which is quicker than its optimistic transactions. */
export function load(docs, fields = ['country', 'population']) {
  let feed
  const write = (messages) => {
    feed.begin()
    for (const message of messages) feed.write(message)
    feed.commit()
  }
  const sync = (given) => {
    feed = given
    write(docs.map((value) => ({ type: 'insert', value })))
    feed.markReady()
    docs = undefined
  }
  const cities = createCollection({ getKey: ({ id }) => id, startSync: true, sync: { sync } })
  for (const field of fields) cities.createIndex((city) => city[field], { indexType: BTreeIndex })
  return { cities, write }
}

export function live(docs, { country, offset, limit }) {
  const { cities, write } = load(docs)
  const view = createLiveQueryCollection({
    startSync: true,
    query(builder) {
      const all = builder.from({ city: cities })
      const matching = country ? all.where(({ city }) => eq(city.country, country)) : all
      return matching
        .orderBy(({ city }) => city.population, 'desc')
        .offset(offset)
        .limit(limit)
    },
  })
  view.subscribeChanges(() => {})
  return {
    window: () => view.toArray,
    update: (id, population) => write([{ type: 'update', value: { id, population } }]),
    remove: (id) => write([{ type: 'delete', key: id }]),
    add: (value) => write([{ type: 'insert', value }]),
    turn: (to) => view.utils.setWindow({ offset: to, limit }),
  }
}

export function shop(customerDocs, orderDocs) {
  const [customers, orders] = [
    load(customerDocs, ['id', 'region', 'name']),
    load(orderDocs, ['customerId', 'amount']),
  ]
  return {
    open({ region, offset, limit }) {
      const view = createLiveQueryCollection({
        startSync: true,
        query: (builder) =>
          builder
            .from({ customer: customers.cities })
            .innerJoin({ order: orders.cities }, ({ order, customer }) => eq(order.customerId, customer.id))
            .where(({ customer }) => eq(customer.region, region))
            .orderBy(({ customer }) => customer.name, { stringSort: 'lexical' })
            .orderBy(({ order }) => order.amount)
            .offset(offset)
            .limit(limit)
            .select(({ order }) => ({ id: order.id })),
      })
      view.subscribeChanges(() => {})
      return {
        window: () => view.toArray,
        setAmount: (id, amount) => orders.write([{ type: 'update', value: { id, amount } }]),
        setName: (id, name) => customers.write([{ type: 'update', value: { id, name } }]),
      }
    },
  }
}
