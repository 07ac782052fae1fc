export { DepotError, type ErrorCode } from './errors.js'
export type { Disposable, Readable, Writable } from './knockout.js'

export { createStore } from './store/create-store.js'
export { createMock, type Mock } from './store/mock.js'
export { merge, namespaced } from './store/modules.js'
export { createPlugin, type ApplyOptions, type Plugin, type PluginHost } from './store/plugin.js'
export type { ForCollections } from './store/types.js'
export type { Definition } from './runtime/definition.js'
export type { Documents } from './runtime/mounted.js'
export type { Initial } from './runtime/runtime.js'
export type {
  AnyStore,
  Config,
  Context,
  Namespaced,
  Snapshot,
  State,
  Store,
  StoreOptions,
} from './store/types.js'
export type { Change, Commit, DocumentChange, Key, Origin, StateChange, Write } from './stream/commit.js'
export type { Execution, Outcome, StoreEvents } from './stream/events.js'

export { derived } from './state/derived.js'
export { SERIALIZE } from './state/marks.js'
export type { Classes } from './state/reconcile.js'
export { rehydrate } from './state/rehydrate.js'
export { tracked, type Tracked } from './state/tracked.js'

export { connect, type Connected } from './bindings/connect.js'
export { install } from './bindings/install.js'
export type { NamedView, WindowOptions } from './bindings/named-view.js'

export { branch, catchError, filter, fork, map, parallel, run, tryCatch, when } from './operators/flow.js'
export { createOperator, type Operator, type OperatorTools, type Step } from './operators/operator.js'
export { pipe } from './operators/pipe.js'
export { debounce, latest, throttle, wait, waitUntil } from './operators/time.js'

export { createEmitter, type Emitter } from './machines/emitter.js'
export { machine } from './machines/machine.js'
export type { Machine, MachineConfig } from './machines/types.js'

export { history, type History, type HistoryOptions } from './history/history.js'
