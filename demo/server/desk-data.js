// Made-up businesses and their orders.

const PLACES = ['Harbour', 'Meadow', 'Summit', 'Bridge', 'Forest', 'Station']
const TRADES = ['Bakery', 'Cycles', 'Florist', 'Joinery']
const REFERENCES = [
  'Spring stock',
  'Trade fair',
  'New branch',
  'Monthly refill',
  'Gift season',
  'Samples',
  'Moving day',
]
const PRICES = { Boxes: 1.25, Labels: 0.08, Ribbon: 3.4, Tape: 2.15, Pallets: 18.5, 'Tissue paper': 6.9 }
const [ORDERS, OPEN_ORDERS, ORDERS_PER_DAY] = [200_000, 150, 40]

export const sampleCustomers = () =>
  PLACES.flatMap((place) => TRADES.map((trade) => `${place} ${trade}`)).map((name, i) => ({
    id: i + 1,
    name,
  }))

export function sampleOrders() {
  const items = Object.entries(PRICES)
  let seed = 1
  const pick = (count) => (seed = (seed * 48271) % 2147483647) % count
  return Array.from({ length: ORDERS }, (_, i) => {
    const first = pick(items.length)
    const lines = Array.from({ length: 1 + pick(3) }, (_, position) => {
      const [item, price] = items[(first + position) % items.length]
      return { id: 3 * i + position + 1, item, quantity: 5 * (1 + pick(40)), price }
    })
    return {
      id: i + 1,
      customerId: 1 + pick(PLACES.length * TRADES.length),
      date: new Date(Date.UTC(2026, 9, 1 - Math.floor((ORDERS - 1 - i) / ORDERS_PER_DAY)))
        .toISOString()
        .slice(0, 10),
      reference: REFERENCES[pick(REFERENCES.length)],
      status: i >= ORDERS - 2 * OPEN_ORDERS && i % 2 ? 'open' : 'shipped',
      attachment: null,
      lines,
    }
  })
}
