import { expect } from 'chai'
import ko from 'knockout'
import { sync } from 'knockout-depot/sync'
import { openSynced } from '../../support/network.js'
import { databaseName } from '../../support/storage.js'
import { rejects } from '../../support/tools.js'

describe('a database that belongs to one user', () => {
  async function open(name, id, pushed = []) {
    const user = ko.observable(id)
    const remotes = {
      items: { pull: async () => ({ documents: [] }), push: async ({ key }) => void pushed.push(key) },
    }
    return {
      user,
      pushed,
      ...(await openSynced(name, remotes, { plugins: { sync: sync(remotes, { user }) } })),
    }
  }

  it('stops in every tab when another user logs in, since tabs share their cookies', async () => {
    const name = databaseName()
    const [first, second] = [await open(name, 'owner'), await open(name, 'owner')]
    first.user('other')
    await first.storage.flush()
    second.items.insert({ id: 1 })
    await rejects(second.sync.flush(), 'WRONG_USER')
    expect([...first.pushed, ...second.pushed]).to.eql([])
    await first.storage.close()
    // A page that starts with the owner shows that they are back.
    const third = await open(name, 'owner', second.pushed)
    await third.sync.flush()
    expect(second.pushed).to.eql([1])
  })

  it("never sends another user's edit as its owner's, and lists it", async () => {
    const { user, items, sync, pushed } = await open(databaseName(), 'owner')
    user(null)
    items.insert({ id: 'after a lapse' })
    user('other')
    items.insert({ id: 'by the other' })
    user('owner')
    await sync.flush()
    expect(pushed).to.eql(['after a lapse'])
    expect(sync.failures().map(({ key }) => key)).to.eql(['by the other'])
  })
})
