import { expect } from 'chai'
import { collection } from 'knockout-depot/collections'
import { makeStore, randomness, range, seededIt } from '../support/tools.js'

describe('the lines of a draft, while others change the list', () => {
  seededIt('equal a plain model that merges by item and field', { quick: 30, all: 300 }, (seed) => {
    const random = randomness(seed)
    const { jobs } = makeStore({ collections: { jobs: collection({ lists: { parts: 'id' } }) } }).collections
    const base = range(6, (id) => ({ id, a: 0, b: 0 }))
    jobs.insert({ id: 1, parts: base })
    const draft = jobs.draft(1)
    let value = 0
    /** Edits a list of records and a plain copy of it alike. */
    function change(parts, isOrdering) {
      const model = structuredClone(base)
      for (let step = 0; step < 6; step++) {
        const [at, to, field] = [
          random.below(model.length),
          random.below(model.length),
          random.pick(['a', 'b']),
        ]
        const action = model.length ? random.below(isOrdering ? 4 : 3) : 0
        value++
        if (action === 0) [parts, model].forEach((list) => list.push({ id: 100 + value, a: 0, b: 0 }))
        if (action === 1) [parts, model].forEach((list) => list.splice(at, 1))
        if (action === 2) parts()[at][field]((model[at][field] = value))
        if (action === 3) [parts, model].forEach((list) => list.splice(to, 0, list.splice(at, 1)[0]))
      }
      return model
    }
    const [mine, theirs] = [change(draft.parts, true), change(jobs.row(1).parts, false)]
    const at = (list, id) => list.find((item) => item.id === id)
    const typed = (id) => Object.entries(at(mine, id)).filter(([name, each]) => each !== at(base, id)?.[name])
    const kept = mine.filter(({ id }) => at(theirs, id) || typed(id).length)
    const expected = [
      ...kept.map(({ id }) => ({ ...(at(theirs, id) ?? at(base, id)), ...Object.fromEntries(typed(id)) })),
      ...theirs.filter(({ id }) => !at(base, id)),
    ]
    const { parts } = draft.$save()
    expect(parts).to.have.deep.members(expected)
    const orderOf = (list) =>
      list.flatMap(({ id }) => (at(mine, id) && (at(theirs, id) || !at(base, id)) ? id : []))
    expect(orderOf(parts), 'the order').to.eql(orderOf(mine))
  })
})
