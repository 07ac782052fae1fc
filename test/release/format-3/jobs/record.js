import { open } from './app.js'

export async function record(name) {
  const offline = () => Promise.reject(new TypeError('Failed to fetch'))
  const documents = [9, 8].map((id) => ({ id, status: 'open', parts: [{ id: 1, qty: 1 }] }))
  const remote = { query: async () => ({ documents, total: 9 }), push: offline, command: offline }
  const { jobs, grid, storage, sync } = await open(globalThis.ko.depot, name, remote)
  await sync.refresh()
  while (grid.status() !== 'current') await new Promise((resolve) => setTimeout(resolve))
  jobs.row(9).parts()[0].qty(3)
  jobs.command(8, 'close', { body: { note: 'Done' }, change: { status: 'closed' } })
  await storage.close()
  return { shown: grid.docs() }
}
