// The tables of results, and what the figures are held to.
import { OURS } from './plan.js'

/** By what a user does: the tables, each with the heading of every figure. */
export const SECTIONS = {
  'Start the app, and save': [
    {
      coldStart: 'Start until all is loaded, ms',
      firstRows: 'Start until the first rows, ms',
      coldTask: 'Longest task, ms',
    },
    {
      save: 'Insert and save all, ms',
      saveTask: 'Longest task after the insert, ms',
      saveOne: 'One write until saved, ms',
    },
    { compact: 'Compaction, ms', compactTask: 'Longest task, ms' },
  ],
  'Edit under a live view': [
    { anywhere: 'Edit any row, µs', near: 'Edit near the window, µs', removeAndAdd: 'Remove and add, µs' },
    { joinOpen: 'Open a join, ms', joinOrder: 'Edit an order, µs', joinCustomer: 'Rename a customer, µs' },
  ],
  'Turn pages and draw': [
    { load: 'Insert, index and show a page, ms', turn: 'Turn to any page, µs' },
    { drawWrite: 'Edit until the DOM shows it, µs', drawTurn: 'Page turn until the DOM shows it, µs' },
  ],
  'Find and search': [
    {
      get: '`get`, µs',
      indexed: 'Find 16,677, µs',
      indexedFew: 'Find 10, µs',
      unindexed: 'Find without an index, µs',
    },
    { keystroke: 'A keystroke, ms', firstKeystroke: 'The first keystroke, ms' },
    { typo: 'Search with a typo, ms', typoMisses: 'Not in the first ten, %', typoHeap: 'Heap, MB' },
  ],
  'Work with a server': [
    { firstPageMs: 'First page, ms', farPageMs: 'Page 4,000, ms', searchPageMs: 'Search, ms' },
    {
      firstPageRequests: 'First page, requests',
      farPageRequests: 'Page 4,000, requests',
      searchPageRequests: 'Search, requests',
    },
    { firstPageRows: 'First page, rows', farPageRows: 'Page 4,000, rows', searchPageRows: 'Search, rows' },
    { pull: 'Pull 50,000 unchanged, ms', pullTask: 'Longest task, ms' },
  ],
  'Import and export 200,000 rows': [
    { readCsv: 'Read CSV, ms', readJsonLines: 'Read JSON Lines, ms', writeCsv: 'Write CSV, ms' },
    { readCsvTask: 'Longest task for CSV, ms', readJsonLinesTask: 'Longest task for JSON Lines, ms' },
  ],
  'Write state, and fill lists in a loop': [
    { write: 'Write state, ns', call: 'Call an action, ns' },
    {
      statePushes: '1,000 pushes on state, ms',
      mirrorPushes: '1,000 pushes on a mirror, ms',
      insertLoop: '10,000 inserts, ms',
    },
  ],
  Memory: [
    { heap: 'Heap, MB' },
    { heapAfter500: 'Heap after 500 pages on demand, MB', heapAfter2000: 'After 2,000 pages, MB' },
  ],
}

export const WRITES = ['anywhere', 'near', 'removeAndAdd']
const LOKI = ['LokiJS', 'LokiJS, indexed']
const LIVE_PEERS = [...LOKI, 'ko.computed', 'TanStack DB', 'TinyBase', 'SignalDB']
const PAGES = ['firstPageMs', 'farPageMs', 'searchPageMs']

/** The figure of `label` may be at most `limit` times the least figure of `against`. */
export const TARGETS = [
  { figure: 'firstRows', label: 'ours, with a preview', against: LOKI, limit: 1 / 10 },
  { figure: 'coldStart', against: LOKI, limit: 1 / 1.3 },
  { figure: 'save', against: LOKI, limit: 1 },
  { figure: 'saveOne', against: ['Dexie', 'hand-written'], limit: 1.5 },
  ...WRITES.map((figure) => ({ figure, against: LIVE_PEERS, limit: 1 / 25 })),
  ...['ours, 10 times the documents', 'ours, 1,000 views'].map((label) => ({
    figure: 'anywhere',
    label,
    against: [OURS],
    limit: 3,
  })),
  { figure: 'joinOpen', against: ['TanStack DB'], limit: 1 / 5 },
  ...['joinOrder', 'joinCustomer'].map((figure) => ({ figure, against: ['TanStack DB'], limit: 1 / 10 })),
  { figure: 'load', against: ['TanStack DB'], limit: 1 / 4 },
  // 10 times the documents, and the ratio of their logarithms.
  { figure: 'load', label: 'ours, 10 times the documents', against: [OURS], limit: 12 },
  { figure: 'drawWrite', against: ['ko.computed', 'LokiJS'], limit: 1 },
  { figure: 'drawTurn', against: ['ko.computed', 'LokiJS'], limit: 1.5 },
  ...['indexed', 'indexedFew', 'unindexed'].map((figure) => ({ figure, against: ['LokiJS'], limit: 1 })),
  { figure: 'keystroke', against: ['ko.computed', 'ko.computed, lower-cased in advance'], limit: 1 },
  ...['typo', 'typoMisses'].map((figure) => ({ figure, against: ['MiniSearch', 'uFuzzy'], limit: 1 })),
  { figure: 'typoHeap', against: ['MiniSearch'], limit: 1 / 5 },
  ...PAGES.map((figure) => ({ figure, against: ['TanStack DB'], limit: 1 })),
  ...PAGES.map((figure) => ({ figure, against: ['plain fetch'], limit: 1.5 })),
  { figure: 'pull', against: ['plain fetch'], limit: 2 },
  ...['readCsv', 'readJsonLines', 'writeCsv'].map((figure) => ({ figure, against: ['d3-dsv'], limit: 2 })),
  { figure: 'call', against: ['Overmind'], limit: 1 },
  ...['statePushes', 'mirrorPushes'].flatMap((figure) => [
    { figure, against: ['observableArray'], limit: 10 },
    { figure, label: 'ours, 10 times the pushes', against: [OURS], limit: 15 },
  ]),
  { figure: 'insertLoop', against: ['ko.computed'], limit: 1 },
  { figure: 'heap', against: ['TanStack DB'], limit: 1 },
  { figure: 'heap', against: ['ours, no index'], limit: 1.1 },
]
