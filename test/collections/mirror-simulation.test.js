import { expect } from 'chai'
import ko from 'knockout'
import { history } from 'knockout-depot'
import { collection, mirror } from 'knockout-depot/collections'
import { seededIt, makeStore, nextTask, randomness, range } from '../support/tools.js'

let reads = 0

function Task({ id, title, note = '', steps = [] }) {
  this.id = id
  this.title = ko.observable(title)
  this.note = note
  this.steps = ko.observableArray(steps.map(({ n }) => ({ n: ko.observable(n) })))
}
Task.prototype.toJSON = function () {
  reads++
  return { id: this.id, title: this.title(), note: this.note, steps: this.steps() }
}

function open(order) {
  const store = makeStore({ collections: { tasks: collection() } }, { plugins: { history: history() } })
  const [array, { tasks }] = [ko.observableArray(), store.collections]
  mirror(array, tasks, { create: (doc) => new Task(doc), order })
  return { store, array, tasks }
}

async function simulate(seed) {
  const [random, order] = [randomness(seed), seed % 2 ? 'position' : undefined]
  const { store, array, tasks } = open(order)
  const live = () => array().filter((item) => !item._destroy)
  const [any, anyKey, at] = [
    () => random.pick(live()),
    () => random.pick(tasks.find())?.id,
    () => random.below(array().length + 1),
  ]
  let lastId = 0
  const fresh = () => ({ id: ++lastId, title: `t${random.below(9)}`, note: '', steps: [] })
  /** These never take a document out for good, so a field that the view model lacks must outlast them. */
  const KEEPING = [
    () => array.splice(at(), 0, new Task(fresh())),
    () => array.push(new Task(fresh()), new Task(fresh())),
    () => array.reverse(),
    () => array.sort((a, b) => a.title().localeCompare(b.title())),
    () => array.splice(at(), 0, ...array.remove(any())),
    () => array(live().map((item) => new Task(ko.toJS(item)))),
    () => array.removeAll().forEach((item) => item._destroy || array.push(new Task(ko.toJS(item)))),
    () => any()?.title(`t${random.below(9)}`),
    () => Object.assign(any() ?? {}, { note: `n${random.below(9)}` }),
    () => any()?.steps.push({ n: ko.observable(0) }),
    () => any()?.steps()[0]?.n(random.below(9)),
  ]
  const OTHERS = [
    () => array.remove(any()),
    () => any() && array.destroy(any()),
    () => tasks.insert(fresh()),
    () => anyKey() && tasks.update(anyKey(), { title: 'x', owner: 'ann' }),
    () => anyKey() && tasks.update(anyKey(), { $push: { steps: { n: 1 } }, $set: { owner: 'bo' } }),
    () => anyKey() && tasks.remove(anyKey()),
    () => store.plugins.history[random.pick(['undo', 'redo'])](),
  ]
  const owners = () =>
    Object.fromEntries(tasks.find({ owner: { $exists: true } }).map(({ id, owner }) => [id, owner]))
  let ownersSeen = 0
  for (let step = 0; step < 250; step++) {
    const [action, about] = [random.below(10), `seed ${seed}, step ${step}`]
    const [before, ownersBefore] = [tasks.find(), owners()]
    if (action < 5) {
      const write = random.pick(KEEPING)
      if (random.chance(0.3)) store.transaction(write)
      else write()
      expect(owners(), about).to.eql(ownersBefore)
      ownersSeen += Object.keys(ownersBefore).length
    } else if (action < 9) random.pick(OTHERS)()
    else {
      const fail = () => (
        range(3, () => random.pick([...KEEPING, ...OTHERS.slice(0, -1)])()),
        JSON.parse('{')
      )
      expect(() => store.transaction(fail), about).to.throw(SyntaxError)
      expect(tasks.find(), about).to.eql(before)
    }
    if (random.chance(0.5)) await nextTask()
    const place = (doc) => doc[order ?? 'mirrorOrder'] ?? Number.MAX_VALUE
    const docs = tasks.find().sort((a, b) => place(a) - place(b))
    expect(JSON.parse(ko.toJSON(live().map((item) => item.toJSON()))), about).to.eql(
      docs.map(({ id, title, note, steps }) => ({ id, title, note, steps })),
    )
    if (order)
      expect(
        docs.every((doc) => Number.isInteger(place(doc)) && place(doc) >= 0),
        about,
      ).to.equal(true)
  }
  expect(ownersSeen).to.be.above(20)
}

describe('a mirror, under random array calls, edits, collection writes, undos and failing transactions', () => {
  seededIt(
    'Law 11: agrees with its collection, and keeps the fields that it does not know',
    { quick: 4, all: 30 },
    simulate,
  )

  it('reads no other item for one push, one edit or one change from elsewhere', () => {
    const { array, tasks } = open()
    array(range(500, (id) => new Task({ id, title: 'a' })))
    reads = 0
    array.push(new Task({ id: 500, title: 'a' }))
    array()[7].title('b')
    tasks.update(9, { title: 'c' })
    expect([reads, tasks.count({ title: 'a' }), array()[9].title()]).to.satisfy(
      ([count, rest, title]) => count < 15 && rest === 499 && title === 'c',
    )
  })
})
