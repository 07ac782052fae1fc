export { createConnect, createOverko, createOverkoMock, Overko } from './overko.js'
export type {
  Action,
  Config,
  IAction,
  IConfig,
  IConfiguration,
  IConnect,
  IOnInitialize,
  OnInitialize,
} from './overko.js'
export { connect, getState, setState } from './knockout-store.js'
