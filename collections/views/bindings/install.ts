import { addBinding } from '../../../src/bindings/nodes.js'
import { highlight } from './highlight.js'
import { query } from './query.js'
import { virtualForeach } from './virtual-foreach.js'

export function installListBindings(): void {
  addBinding('highlight', highlight)
  addBinding('query', query)
  addBinding('virtualForeach', virtualForeach)
}
