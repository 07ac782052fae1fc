import { BTreeIndex, createCollection, createLiveQueryCollection, eq, ilike } from '@tanstack/db'
import ko from 'knockout'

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

/** Asks the server for just what each subset names, by its cursor where there is one. */
function onDemandCities() {
  const parameters = { eq: 'id', gt: 'after', ilike: 'search' }
  const conditionsIn = (each) => (each.name === 'and' ? each.args.flatMap(conditionsIn) : each)
  const sync = ({ begin, write, commit, markReady, collection }) => {
    markReady()
    const loadSubset = async ({ where, cursor, offset = 0, limit }) => {
      const query = new URLSearchParams({ ...(limit && { limit }), ...(!cursor && { offset }) })
      for (const { name, args } of [where, cursor?.whereFrom].filter(Boolean).flatMap(conditionsIn))
        query.set(parameters[name], String(args[1].value).replaceAll('%', ''))
      const { results } = await (await fetch(`/table?${query}`)).json()
      begin()
      for (const value of results) if (!collection.has(value.id)) write({ type: 'insert', value })
      await commit()
    }
    return { loadSubset }
  }
  const cities = createCollection({
    getKey: ({ id }) => id,
    syncMode: 'on-demand',
    startSync: true,
    sync: { sync },
  })
  cities.createIndex((city) => city.id, { indexType: BTreeIndex })
  return cities
}

export function grid() {
  const [cities, rows] = [onDemandCities(), ko.observableArray()]
  let view, subscription
  const open = (text) => {
    subscription?.unsubscribe()
    view = createLiveQueryCollection({
      startSync: true,
      query(builder) {
        const all = builder.from({ city: cities })
        const matching = text ? all.where(({ city }) => ilike(city.name, `%${text}%`)) : all
        return matching.orderBy(({ city }) => city.id).limit(25)
      },
    })
    subscription = view.subscribeChanges(() => rows(view.toArray), { includeInitialState: true })
  }
  return {
    show: (element) => (ko.applyBindings({ rows }, element), open()),
    turn: (page) => view.utils.setWindow({ offset: 25 * (page - 1), limit: 25 }),
    search: open,
  }
}
