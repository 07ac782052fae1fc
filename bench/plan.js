// Which contender does which task. A peer runs in each set-up that is its fastest for some figure.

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
  floor: 'hand-written',
  fetch: 'plain fetch',
  d3: 'd3-dsv',
}
const LIVE = ['depot', 'computed', 'loki', 'tanstack', 'tinybase', 'signaldb', 'floor']

const run = (task, contender, options, label = LABELS[contender]) => ({ task, contender, options, label })
const each = (task, contenders) => contenders.map((contender) => run(task, contender))

const indexedLoki = (task, options) => run(task, 'loki', { ...options, indexed: true }, 'LokiJS, indexed')

/** For each group, the runs of one round. */
export const GROUPS = {
  writes: () => [
    ...each('writes', LIVE),
    indexedLoki('writes'),
    run('writes', 'depot', { otherViews: 999 }, 'ours, 1,000 views'),
    run('writes', 'depot', { multiple: 10 }, 'ours, 10 times the documents'),
  ],
  reads: () => each('reads', ['depot', 'loki']),
  paging: () => each('paging', LIVE),
  search: () => [
    ...each('search', ['depot', 'computed']),
    run('search', 'computed', { inAdvance: true }, 'ko.computed, lower-cased in advance'),
  ],
  join: () => each('join', ['depot', 'tanstack']),
  typos: () => each('typos', ['depot', 'minisearch', 'ufuzzy']),
  drawing: () => [
    ...each('drawing', ['depot', 'computed', 'loki']),
    run('drawing', 'computed', { allObservable: true }, 'ko.computed, observable fields'),
  ],
  loops: () => [
    ...['mirrorPushes', 'statePushes'].flatMap((kind) => [
      run('pushes', 'depot', { kind }),
      run('pushes', 'computed', { kind }, 'observableArray'),
      run('pushes', 'depot', { kind, count: 10_000 }, 'ours, 10 times the pushes'),
    ]),
    ...each('insertLoop', ['depot', 'computed']),
  ],
  state: () => [
    ...each('state', ['depot', 'overmind']),
    run('state', 'computed', {}, 'ko.observable'),
    run('state', 'computed', { spectated: true }, 'ko.observable, with a subscriber'),
  ],
  heap: () => [
    ...each('heap', ['depot', 'tanstack', 'loki']),
    run('heap', 'tanstack', { indices: [] }, 'TanStack DB, no index'),
    run('heap', 'depot', { indices: [] }, 'ours, no index'),
  ],
  files: () => each('files', ['depot', 'd3']),
  onDemand: (round) =>
    ['depot', 'tanstack', 'fetch'].map((name) => run('onDemand', name, { name: `grid ${round}` })),
  manyTurns: (round) => [run('manyTurns', 'depot', { name: `turns ${round}` })],
  pull: (round) => ['depot', 'fetch'].map((name) => run('pull', name, { name: `pull ${round}` })),
  storage: (round) => [
    ...['depot', 'loki', 'floor', 'dexie'].flatMap((contender) =>
      ['save', 'reopen'].map((task) => run(task, contender, { name: `${contender} ${round}` })),
    ),
    ...['save', 'reopen'].map((task) =>
      run(task, 'depot', { name: `encrypted ${round}`, isEncrypted: true }, 'ours, encrypted'),
    ),
    ...['save', 'reopen'].flatMap((task) => [
      run(task, 'depot', { name: `preview ${round}`, hasPreview: true }, 'ours, with a preview'),
      indexedLoki(task, { name: `indexed ${round}` }),
    ]),
    run('compact', 'depot', { name: `depot ${round}` }),
    // Filling this one is slow, and is not compared, so it is done once.
    ...(round ? ['reopen'] : ['save', 'reopen']).map((task) =>
      run(task, 'dexie', { name: 'indexed', indexed: true }, 'Dexie, querying the disk'),
    ),
  ],
}
