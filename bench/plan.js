// Which contender does which task, and what the figures are held to.

export const OURS = 'knockout-depot'

const LABELS = {
  depot: OURS,
  computed: 'ko.computed',
  loki: 'LokiJS',
  tanstack: 'TanStack DB',
  tinybase: 'TinyBase',
  signaldb: 'SignalDB',
  dexie: 'Dexie',
  overmind: 'Overmind',
  minisearch: 'MiniSearch',
  ufuzzy: 'uFuzzy',
  floor: 'floor',
  fetch: 'plain fetch',
  d3: 'd3-dsv',
}
const LIVE = ['depot', 'computed', 'loki', 'tanstack', 'tinybase', 'signaldb', 'floor']
const LIVE_PEERS = LIVE.slice(1, -1).map((name) => LABELS[name])

const run = (task, contender, options, label = LABELS[contender]) => ({ task, contender, options, label })
const each = (task, contenders) => contenders.map((contender) => run(task, contender))

/** For each group, the runs of one round. */
export const GROUPS = {
  writes: () => [
    ...each('writes', LIVE),
    run('writes', 'depot', { otherViews: 999 }, '1,000 views'),
    run('writes', 'depot', { multiple: 10 }, '10 times the documents'),
  ],
  reads: () => each('reads', ['depot', 'loki']),
  paging: () => each('paging', LIVE),
  search: () => [
    ...each('search', ['depot', 'computed']),
    run('search', 'computed', { inAdvance: true }, 'ko.computed, lower-cased in advance'),
  ],
  join: () => each('join', ['depot', 'tanstack']),
  typos: () => each('typos', ['depot', 'minisearch', 'ufuzzy']),
  drawing: () => each('drawing', ['depot', 'computed', 'loki']),
  loops: () => [
    ...['mirrorPushes', 'statePushes'].flatMap((kind) => [
      run('pushes', 'depot', { kind }),
      run('pushes', 'computed', { kind }, 'observableArray'),
      run('pushes', 'depot', { kind, count: 10_000 }, '10 times the pushes'),
    ]),
    ...each('insertLoop', ['depot', 'computed']),
  ],
  state: () => [
    ...each('state', ['depot', 'overmind']),
    run('state', 'computed', {}, 'ko.observable'),
    run('state', 'computed', { spectated: true }, 'the same with an empty subscriber'),
  ],
  heap: () => [
    ...each('heap', ['depot', 'tanstack', 'loki']),
    run('heap', 'depot', { indices: [] }, 'no index'),
    run('heap', 'depot', { indices: ['country'] }, 'country index'),
    run('heap', 'depot', { indices: ['population'] }, 'population index'),
  ],
  files: () => each('files', ['depot', 'd3']),
  onDemand: (round) =>
    ['depot', 'tanstack', 'fetch'].map((name) => run('onDemand', name, { name: `grid ${round}` })),
  pull: (round) => ['depot', 'fetch'].map((name) => run('pull', name, { name: `pull ${round}` })),
  storage: (round) => [
    ...['depot', 'loki', 'dexie', 'floor'].flatMap((contender) =>
      ['save', 'reopen'].map((task) => run(task, contender, { name: `${contender} ${round}` })),
    ),
    ...['save', 'reopen'].map((task) =>
      run(task, 'depot', { name: `encrypted ${round}`, isEncrypted: true }, 'encrypted'),
    ),
    run('compact', 'depot', { name: `depot ${round}` }),
    // Filling this one is slow, and is not compared, so it is done once.
    ...(round ? ['reopen'] : ['save', 'reopen']).map((task) =>
      run(task, 'dexie', { name: 'indexed', indexed: true }, 'Dexie, querying the disk'),
    ),
  ],
}

export const FIGURES = {
  anywhere: 'write to a US city, µs',
  near: 'write near the window, µs',
  removeAndAdd: 'remove and add, µs',
  load: 'insert, index, first page, ms',
  turn: 'turn to any page, µs',
  get: '`get` by key, µs',
  indexed: 'indexed `find` of 16,677, µs',
  indexedFew: 'indexed `find` of 10, µs',
  unindexed: 'unindexed `find`, µs',
  keystroke: 'keystroke of a search, ms',
  firstKeystroke: 'the very first keystroke, ms',
  typo: 'search with one slip, ms',
  typoMisses: 'such searches that miss the name in their first ten, %',
  typoHeap: 'heap for that search, MB',
  joinOpen: 'open a joined window, ms',
  joinOrder: "an order's edit under it, µs",
  joinCustomer: "a customer's new name under it, µs",
  drawWrite: 'write until the DOM shows it, µs',
  drawTurn: 'page turn until the DOM shows it, µs',
  mirrorPushes: '1,000 pushes on a mirrored array, ms',
  statePushes: '1,000 pushes on a state array, ms',
  insertLoop: '10,000 inserts under a view of them all, ms',
  save: 'save everything, ms',
  coldStart: 'cold start to first page, ms',
  saveOne: 'one write until saved, ms',
  saveTask: 'longest task in a first save, ms',
  coldTask: 'longest task in a cold start, ms',
  compact: 'compaction, ms',
  compactTask: 'longest task in a compaction, ms',
  readCsv: 'readCsv',
  readCsvTask: 'readCsvTask',
  readJsonLines: 'readJsonLines',
  readJsonLinesTask: 'readJsonLinesTask',
  writeCsv: 'writeCsv',
  pull: 'pull',
  pullTask: 'pullTask',
  firstPageMs: 'firstPageMs',
  firstPageRequests: 'firstPageRequests',
  firstPageRows: 'firstPageRows',
  farPageMs: 'farPageMs',
  farPageRequests: 'farPageRequests',
  farPageRows: 'farPageRows',
  searchPageMs: 'searchPageMs',
  searchPageRequests: 'searchPageRequests',
  searchPageRows: 'searchPageRows',
  heap: 'heap, MB',
  write: 'state write, ns',
  call: 'action call, ns',
}

export const WRITES = ['anywhere', 'near', 'removeAndAdd']

/** The figure of `label` may be at most `limit` times the least figure of `against`. */
export const TARGETS = [
  ...WRITES.map((figure) => ({ figure, against: LIVE_PEERS, limit: 1 / 25 })),
  ...['10 times the documents', '1,000 views'].flatMap((label) =>
    WRITES.map((figure) => ({ figure, label, against: [OURS], limit: 3 })),
  ),
  { figure: 'load', against: ['TanStack DB'], limit: 1 / 4 },
  // 10 times the documents, and the ratio of their logarithms.
  { figure: 'load', label: '10 times the documents', against: [OURS], limit: 12 },
  ...['indexed', 'indexedFew', 'unindexed'].map((figure) => ({ figure, against: ['LokiJS'], limit: 1 })),
  { figure: 'keystroke', against: ['ko.computed'], limit: 1 },
  ...['typo', 'typoMisses'].map((figure) => ({ figure, against: ['MiniSearch', 'uFuzzy'], limit: 1 })),
  { figure: 'typoHeap', against: ['MiniSearch'], limit: 1 / 5 },
  { figure: 'joinOpen', against: ['TanStack DB'], limit: 1 / 5 },
  ...['joinOrder', 'joinCustomer'].map((figure) => ({ figure, against: ['TanStack DB'], limit: 1 / 10 })),
  ...['drawWrite', 'drawTurn'].map((figure) => ({ figure, against: ['ko.computed', 'LokiJS'], limit: 1 })),
  ...['mirrorPushes', 'statePushes'].flatMap((figure) => [
    { figure, against: ['observableArray'], limit: 10 },
    { figure, label: '10 times the pushes', against: [OURS], limit: 15 },
  ]),
  { figure: 'insertLoop', against: ['ko.computed'], limit: 1 },
  { figure: 'save', against: ['Dexie'], limit: 1 / 15 },
  { figure: 'save', against: ['LokiJS'], limit: 1 },
  { figure: 'coldStart', against: ['LokiJS'], limit: 1 / 2.5 },
  { figure: 'coldStart', label: 'encrypted', against: ['LokiJS'], limit: 1 },
  { figure: 'coldTask', against: ['LokiJS'], limit: 1 },
  { figure: 'saveOne', against: ['Dexie'], limit: 2 },
  { figure: 'heap', against: ['TanStack DB'], limit: 1 },
  ...['country index', 'population index'].map((label) => ({
    figure: 'heap',
    label,
    against: ['no index'],
    limit: 1.1,
  })),
  { figure: 'call', against: ['Overmind'], limit: 1 },
]
