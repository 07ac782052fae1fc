// Runs the same random programs on a released build and on today's, and compares all that the program can see.
import { isDeepStrictEqual } from 'node:util'
import { expect } from 'chai'
import ko from 'knockout'
import * as store from 'knockout-depot'
import * as collections from 'knockout-depot/collections'
import { hasCommit, releasedModules, RELEASES } from '../support/release.js'
import { randomness, seededIt } from '../support/tools.js'

const STEPS = 80

class Task {
  constructor({ id, title = '', steps = [] }) {
    this.id = ko.observable(id)
    this.title = ko.observable(title)
    this.steps = ko.observableArray(steps.map(({ text }) => ({ text: ko.observable(text) })))
  }
}
const create = (data) => new Task(data)

function startApp({ createStore, collection, history, mirror, tracked }, strict) {
  const state = {
    n: 0,
    ui: { tab: 'a' },
    plain: [{ n: 1 }],
    models: ko.observableArray([create({ id: 1, steps: [{ text: 's' }] })]),
    cards: ko.observableArray([{ text: ko.observable('a'), isHovered: false }]),
    byName: ko.observable({}),
    user: tracked({ name: 'Ann', tags: [] }),
  }
  const app = createStore(
    {
      state,
      actions: { run: (_context, work) => work() },
      collections: { tasks: collection({ unique: ['title'] }) },
    },
    { strict, plugins: { history: history({ state: ['n', 'ui', 'plain', 'models', 'byName', 'user'] }) } },
  )
  app.on('error', () => {})
  const list = ko.observableArray()
  mirror(list, app.collections.tasks, { create })
  return { app, list, state: app.state, tasks: app.collections.tasks, history: app.plugins.history }
}

/** `not` names the release in which a step gave a wrong result, or did not exist. */
function stepsOf({ rehydrate }, { app, list, state, tasks, history }, random) {
  let count = 1
  const fresh = () => ++count
  const any = (array) => random.pick(array())
  const at = (array) => random.below(array().length + 1)
  const anyKey = () => random.pick(tasks.find({}, { sort: 'title' }))?.id
  const fail = () => JSON.parse('{')
  const taskData = () => ({ id: fresh(), title: `t${fresh()}`, steps: [{ text: 's' }] })
  const edited = (array) =>
    ko.toJS(array).map((item) => (random.chance(0.4) ? { ...item, title: `t${fresh()}` } : { ...item }))
  const inState = [
    { name: 'write', run: () => state.n(fresh()) },
    { name: 'write in a branch', run: () => state.ui.tab(`t${fresh()}`) },
    { name: 'splice data', run: () => state.plain.splice(at(state.plain), random.below(2), { n: fresh() }) },
    { name: 'change in place', run: () => ((state.plain()[0].n = fresh()), state.plain.valueHasMutated()) },
    { name: 'add a model', run: () => state.models.splice(at(state.models), 0, create(taskData())) },
    {
      name: 'remove a model',
      run: () => state.models().length > 1 && state.models.remove(any(state.models)),
    },
    { name: 'edit a model', run: () => any(state.models).title(`t${fresh()}`) },
    { name: 'edit a child', run: () => any(any(state.models).steps)?.text(`s${fresh()}`) },
    { name: 'reverse', run: () => state.models.reverse() },
    { name: 'dictionary', run: () => state.byName({ ...state.byName(), [random.below(3)]: fresh() }) },
    {
      name: 'tracked',
      run: () => (random.chance(0.5) ? (state.user.name = `u${fresh()}`) : state.user.tags.push(fresh())),
    },
    {
      name: 'rehydrate',
      run: () => rehydrate(state, { n: fresh(), models: edited(state.models).reverse(), gone: 1 }),
    },
    {
      name: 'rehydrate classes',
      run: () => rehydrate(state, { models: [...edited(state.models), taskData()] }, { models: create }),
    },
  ]
  const inMirror = [
    { name: 'push an item', run: () => list.splice(at(list), 0, create(taskData())) },
    {
      name: 'push a repeat',
      run: () => list().length && list.push(create({ id: fresh(), title: any(list).title() })),
    },
    { name: 'edit an item', run: () => any(list)?.title(`t${fresh()}`) },
    { name: 'add a step', run: () => any(list)?.steps.push({ text: ko.observable(`s${fresh()}`) }) },
    { name: 'remove an item', run: () => list.splice(at(list), 1) },
    {
      name: 'update',
      run: () =>
        tasks.count() && tasks.update(anyKey(), { title: `t${fresh()}`, steps: [{ text: `s${fresh()}` }] }),
    },
    { name: 'remove', run: () => tasks.count() && tasks.remove(anyKey()) },
  ]
  const some = () => [0, 1].forEach(() => random.pick([...inState, ...inMirror]).run())
  const asAction = ({ run, ...step }) => ({ ...step, run: () => app.actions.run(run) })
  return [
    ...[
      ...inState,
      ...inMirror,
      { name: 'transaction', run: () => app.transaction(some) },
      { name: 'failed transaction', run: () => app.transaction(() => (some(), fail())) },
      { name: 'undo', run: history.undo },
      { name: 'undo and redo', run: () => history.undo() && history.redo() },
      {
        name: 'change in place, push and fail',
        not: 'a765567',
        run() {
          state.plain()[0].n = fresh()
          state.plain.push({ n: fresh() })
          app.transaction(() => (state.plain.push({ n: 0 }), fail()))
        },
      },
      {
        name: 'push an item without an id',
        not: 'a765567',
        run() {
          const item = create({ title: `t${fresh()}` })
          list.push(item)
          return tasks.get(item.id())?.title
        },
      },
    ].map(asAction),
    { name: 'write outside an action', run: () => state.n(fresh()) },
    { name: 'edit outside an action', run: () => any(state.models).title(`t${fresh()}`) },
    { name: 'hover', not: 'a765567', run: () => void (state.cards()[0].isHovered = random.chance(0.5)) },
  ]
}

/** What each step gave, and all that could be seen after it. Keys that the library made are only said to be there. */
async function trace(depot, release, seed) {
  const random = randomness(seed)
  const parts = startApp(depot, seed % 2 === 0)
  const { app, list, state, tasks } = parts
  await app.ready
  const steps = stepsOf(depot, parts, random).filter(({ not }) => not !== release)
  const plain = (value) =>
    JSON.parse(
      JSON.stringify(ko.toJS(value), (name, part) =>
        name === 'id' && typeof part === 'string' ? 'made' : part,
      ),
    )
  const seen = []
  for (let i = 0; i < STEPS; i++) {
    const { name, run } = random.pick(steps)
    let outcome
    try {
      const result = run()
      outcome = typeof result === 'object' ? 'done' : result
    } catch (error) {
      outcome = error.code ?? error.name
    }
    await null
    const stored = tasks.find({}, { sort: 'mirrorOrder' }).map((doc) => ({ ...doc, mirrorOrder: undefined }))
    const live = {
      plain: state.plain,
      models: state.models,
      cards: state.cards,
      areTasks: state.models().every((model) => model instanceof Task),
    }
    seen.push({
      step: `${i}: ${name}`,
      outcome: typeof outcome === 'function' ? 'done' : outcome,
      ...plain({ snapshot: app.snapshot().state, live, list, stored }),
    })
  }
  app.dispose()
  return seen
}

const isTorn = ({ list, stored }) => !isDeepStrictEqual(list, stored)

for (const release of RELEASES) {
  describe(`random programs over the store, view models and a mirror, beside release ${release}`, () => {
    seededIt('give the same results', { quick: 0, all: 100 }, async function (seed) {
      if (!hasCommit(release)) this.skip()
      const then = await trace(await releasedModules(release), release, seed)
      const now = await trace({ ...store, ...collections }, release, seed)
      const lastSteps = (i) =>
        now
          .slice(Math.max(0, i - 7), i + 1)
          .map(({ step, outcome }) => `${step} (${outcome})`)
          .join(', ')
      expect(now.find(isTorn), lastSteps(now.findIndex(isTorn))).to.equal(undefined)
      // The first release could leave an item behind its document. What follows a wrong result is not compared.
      const sound = then.slice(0, then.some(isTorn) ? then.findIndex(isTorn) : STEPS)
      sound.forEach((expected, i) => expect(now[i], lastSteps(i)).to.eql(expected))
    })
  })
}
