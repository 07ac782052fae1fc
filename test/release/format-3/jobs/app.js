// An app that stores what is new in format 3: a command, an edit of a line, a server's page and a preview.

export async function open({ createStore, collection, persist, sync }, name, remote) {
  const definition = collection({ lists: { parts: 'id' } })
  const store = createStore(
    { collections: { jobs: definition }, views: { grid: definition.view({ sort: '-id', limit: 2 }) } },
    {
      plugins: {
        storage: persist({ name, preview: ['grid'] }),
        sync: sync({ jobs: { onDemand: true, pull: async () => ({ documents: [] }), ...remote } }),
      },
    },
  )
  const { grid } = store.views
  const early = []
  grid.docs.subscribe((docs) => store.collections.jobs.count({}, { cached: true }) || early.push(...docs))
  await store.ready
  return { store, grid, early, ...store.collections, ...store.plugins }
}
