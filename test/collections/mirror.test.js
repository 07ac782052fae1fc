import { expect } from 'chai'
import ko from 'knockout'
import mapping from 'knockout-mapping'
import { createPlugin, history } from 'knockout-depot'
import { collection, mirror } from 'knockout-depot/collections'
import { z } from 'zod'
import { deferred, eventsOf, makeStore, randomness, range, refuses, watch } from '../support/tools.js'

function Step({ text }) {
  this.text = ko.observable(text)
}

function Task({ title, done = false, steps = [], id }, list) {
  if (id) this.id = ko.observable(id)
  this.list = list
  this.title = ko.observable(title)
  this.done = ko.observable(done)
  this.steps = ko.observableArray(steps.map((step) => new Step(step)))
  this.label = ko.computed(() => this.title())
  this.toggle = () => this.done(!this.done())
}

function open(titles = 'abc', { options, stored = [], ready, fields } = {}) {
  const store = makeStore(
    { collections: { tasks: collection(options) } },
    {
      initial: { collections: { tasks: stored } },
      plugins: { history: history(), door: createPlugin((api) => ({ api, ready })) },
    },
  )
  const list = { tasks: ko.observableArray(), filter: ko.observable('all') }
  const task = (title, more) => new Task({ title, ...more }, list)
  const { tasks: array } = list
  array([...titles].map((title) => task(title)))
  const { tasks } = store.collections
  const link = mirror(array, tasks, { create: (doc) => new Task(doc, list), fields })
  const shown = () =>
    array()
      .filter((item) => !item._destroy)
      .map((item) => item.title())
      .join('')
  const kept = () =>
    tasks
      .find({}, { sort: 'mirrorOrder' })
      .map(({ title }) => title)
      .join('')
  return {
    store,
    array,
    tasks,
    task,
    link,
    shown,
    kept,
    commits: eventsOf(store, 'commit'),
    ...store.plugins.history,
  }
}

describe('mirror', () => {
  it("puts the array's items in as plain data, when nothing is stored", () => {
    const { tasks, kept } = open()
    expect(kept()).to.equal('abc')
    expect(tasks.findOne({ title: 'a' })).to.have.all.keys('id', 'mirrorOrder', 'title', 'done', 'steps')
    expect(open('a', { fields: ['title'] }).tasks.findOne()).to.have.all.keys('id', 'mirrorOrder', 'title')
  })

  it('waits for storage, and then lets stored documents win', async () => {
    const loading = deferred()
    const { store, array, task, shown, commits } = open('ab', {
      ready: loading.promise,
      stored: [
        { id: 1, title: 'y', mirrorOrder: 2 },
        { id: 2, title: 'x', mirrorOrder: 1 },
      ],
    })
    const known = task('stale', { id: 1 })
    array.push(known)
    expect(shown()).to.equal('abstale')
    loading.resolve()
    await store.ready
    expect([shown(), array()[1] === known, commits]).to.eql(['xy', true, []])
  })

  it('carries over every kind of change, each as one commit with no echo', () => {
    const { array, task, shown, kept, commits } = open()
    const seen = watch(array)
    const changes = [
      [() => array.push(task('d')), 'abcd', 1],
      [() => array.unshift(task('e')), 'eabcd', 1],
      [() => array.remove(array()[1]), 'ebcd', 1],
      [() => array.splice(1, 1, task('f'), task('g')), 'efgcd', 3],
      [() => array.sort((a, b) => a.title().localeCompare(b.title())), 'cdefg', 2],
      [() => array.destroy(array()[0]), 'defg', 1],
      [() => array([array()[2], task('h')]), 'eh', 4],
    ]
    for (const [change, expected, count] of changes) {
      change()
      expect([
        shown(),
        kept(),
        commits.splice(0).map((commit) => commit.changes.length),
        seen.splice(0).length,
      ]).to.eql([expected, expected, [count], 1])
    }
  })

  it("carries over edits to an item's observables, nested ones too, until it leaves", () => {
    const { array, tasks, commits } = open('a')
    const [item] = array()
    item.toggle()
    item.steps.push(new Step({ text: 'x' }))
    item.steps()[0].text('y')
    item.list.filter('done')
    expect([tasks.findOne(), commits.length]).to.satisfy(
      ([doc, count]) => doc.done && doc.steps[0].text === 'y' && count === 3,
    )
    array.pop()
    item.title('gone')
    expect([tasks.count(), item.done.getSubscriptionsCount()]).to.eql([0, 0])
  })

  it("keeps an item's identity when a change comes from elsewhere", () => {
    const { store, array, tasks, shown, commits, undo } = open()
    const [a, b] = array()
    const { id } = tasks.findOne({ title: 'a' })
    tasks.update(id, { title: 'z', mirrorOrder: 9, steps: [{ text: 's' }], extra: 1 })
    tasks.insert({ title: 'n' })
    expect([shown(), array()[2] === a, a.steps()[0] instanceof Step, 'extra' in a, commits.length]).to.eql([
      'bczn',
      true,
      true,
      false,
      2,
    ])
    store.plugins.door.apply(
      [
        { collection: 'tasks', key: id },
        { collection: 'tasks', key: 42, after: { ...tasks.get(id), id: 42 }, movedFrom: id },
      ],
      'remote',
    )
    a.steps()[0].text('t')
    expect([array()[2] === a, tasks.get(42).steps, tasks.get(42).extra]).to.eql([true, [{ text: 't' }], 1])
    for (const remove of ['remove', 'destroy']) {
      array[remove](b)
      undo()
      expect([shown(), array()[0] === b]).to.eql(['bczn', true])
    }
  })

  it('moves a document when the app gives its item another id, and tells equal ids apart', () => {
    const { array, tasks, task } = open('')
    array.push(task('a', { id: 5 }), task('b', { id: 5 }))
    const [a] = array()
    a.id(6)
    expect([tasks.get(6).title, tasks.get(5), tasks.count(), array()[0] === a]).to.eql([
      'a',
      undefined,
      2,
      true,
    ])
  })

  it('gives an item that has no id its key at once, and then the one from a server', () => {
    const blanks = {
      undefined: () => ko.observable(),
      null: () => ko.observable(null),
      plain: () => undefined,
    }
    for (const [name, blank] of Object.entries(blanks)) {
      for (const readsId of [true, false]) {
        const { store, tasks, link } = open('')
        link.dispose()
        const create = (doc) => {
          const id = blank()
          if (!readsId || !doc.id) return { id, title: ko.observable(doc.title) }
          return { id: id ? (id(doc.id), id) : doc.id, title: ko.observable(doc.title) }
        }
        const array = ko.observableArray()
        mirror(array, tasks, { create })
        const item = create({ title: 'a' })
        array.push(item)
        const { id } = tasks.findOne()
        expect(ko.unwrap(item.id), `${name}, ${readsId}`).to.equal(id)
        const after = { ...tasks.get(id), id: 42 }
        store.plugins.door.apply(
          [
            { collection: 'tasks', key: id },
            { collection: 'tasks', key: 42, after, movedFrom: id },
          ],
          'remote',
        )
        expect(ko.unwrap(item.id), `${name}, ${readsId}`).to.equal(42)
      }
    }
  })

  it('puts the array back when the collection refuses, or a transaction fails', () => {
    const { store, array, task, shown, kept } = open('ab', { options: { unique: ['title'] } })
    refuses(() => array.push(task('a')), 'NOT_UNIQUE')
    refuses(() => array()[1].title('a'), 'NOT_UNIQUE')
    refuses(() => array.push(3), 'BAD_ARGUMENT')
    expect(() =>
      store.transaction(() => (array()[0].title('x'), array.reverse(), array.pop(), JSON.parse('{'))),
    ).to.throw(SyntaxError)
    expect([shown(), kept()]).to.eql(['ab', 'ab'])
  })

  it('keeps the order through random changes, and through many insertions at one spot', () => {
    const [random, { array, task, shown, kept }] = [randomness(4), open()]
    for (const step of range(300)) {
      const at = step < 80 ? 1 : random.below(array().length)
      if (step < 80 || random.chance(0.5)) array.splice(at, 0, task(String.fromCharCode(200 + step)))
      else array.splice(random.below(array().length), 0, ...array.splice(at, 1))
      expect(kept()).to.equal(shown())
    }
  })

  it('keeps both sides of a transaction that changes the collection and the array', () => {
    const { store, array, tasks, task, shown, kept } = open('ab')
    const [a, b] = tasks.find({}, { sort: 'title' })
    store.transaction(() => {
      tasks.remove(a.id)
      tasks.update(b.id, { title: 'x' })
      array()[1].toggle()
      array.push(task('c'))
    })
    expect([shown(), kept(), tasks.get(b.id).done]).to.eql(['xc', 'xc', true])
  })

  it('drops an item whose document a transaction removes before it pushes another', () => {
    const { store, array, tasks, task, shown, kept } = open('a')
    store.transaction(() => {
      tasks.clear()
      array.push(task('b'))
    })
    expect({ shown: shown(), kept: kept() }).to.eql({ shown: 'b', kept: 'b' })
  })

  it('keeps the order under a schema that strips unknown fields, and through an upsert', () => {
    const { array, tasks, shown, kept } = open('cab', {
      options: { schema: z.object({ title: z.string() }) },
    })
    array.reverse()
    tasks.upsert({ id: tasks.findOne({ title: 'b' }).id, title: 'x' })
    expect([shown(), kept()]).to.eql(['xac', 'xac'])
  })

  it("carries back what the app's subscribers write in answer to a change", () => {
    const { array, tasks, kept } = open('ab')
    const [a] = array()
    a.title.subscribe(() => a.done(true))
    expect((tasks.updateWhere({ title: 'a' }, { title: 'x' }), tasks.findOne({ title: 'x' }).done)).to.equal(
      true,
    )
    array.subscribe((items) => items.length > 2 && array.shift())
    tasks.insert({ title: 'c' })
    expect(kept()).to.equal('bc')
  })

  it('stores a writable computed that `fields` names', () => {
    const { tasks } = makeStore({ collections: { tasks: collection() } }).collections
    const raw = ko.observable(1)
    const item = { id: 1, n: ko.pureComputed({ read: raw, write: (text) => raw(Number(text)) }) }
    mirror(ko.observableArray([item]), tasks, { create: Object, fields: ['id', 'n'] })
    item.n('2')
    expect(tasks.get(1).n).to.equal(2)
    tasks.update(1, { n: 3 })
    expect(raw()).to.equal(3)
  })

  it('stops when disposed, and refuses bad arguments', () => {
    const { array, tasks, task, link, shown } = open('a')
    link.dispose()
    array.push(task('b'))
    tasks.clear()
    expect([shown(), tasks.count()]).to.eql(['ab', 0])
    for (const args of [
      [[], tasks, { create: Object }],
      [array, collection(), { create: Object }],
      [array, tasks, {}],
    ])
      refuses(() => mirror(...args), 'BAD_ARGUMENT')
  })

  if (!ko.version.startsWith('4')) {
    it('serves the results of knockout.mapping', () => {
      const { tasks } = makeStore({ collections: { tasks: collection() } }).collections
      const array = mapping.fromJS([{ id: 1, who: { name: 'Ann' } }])
      mirror(array, tasks, { create: (doc) => mapping.fromJS(doc) })
      const { name } = array()[0].who
      name('Bob')
      expect(tasks.get(1).who).to.eql({ name: 'Bob' })
      tasks.update(1, { 'who.name': 'Cy' })
      expect(name()).to.equal('Cy')
    })
  }
})
