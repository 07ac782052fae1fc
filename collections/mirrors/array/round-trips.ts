import type { Edit } from '../../../src/data/edits.js'
import { equal } from '../../../src/data/equal.js'
import type { Dictionary } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import { copy } from '../../../src/state/copy.js'
import type { Doc } from '../../../src/stream/commit.js'
import type { Mirrored } from '../mirrored.js'
import { dataOf, type ItemRules } from './item.js'

/** Finds the edits that are stored, but that `create` would not bring back after a reload. */
export class RoundTrips {
  /** How often each field has been tried. A few edits settle it: the first may happen to be `create`'s default. */
  private readonly tries = new Map<string, number>()

  constructor(
    private readonly collection: Mirrored,
    private readonly rules: ItemRules,
  ) {}

  check(edits: readonly Edit[], doc: Doc, data: Dictionary): void {
    const { collection, rules, tries } = this
    const names = [...new Set(edits.map(([path]) => path[0]))].filter((name) => (tries.get(name) ?? 0) < 3)
    if (!names.length) return
    let remade: Dictionary | undefined
    try {
      remade = dataOf(rules.create(copy(doc)), rules)
    } catch {
      // Then nothing comes back, which is reported below.
    }
    for (const name of names) {
      const comesBack = remade && equal(remade[name] ?? null, data[name] ?? null)
      tries.set(name, comesBack ? (tries.get(name) ?? 0) + 1 : Infinity)
      if (comesBack) continue
      const fault = `An edit of "${name}" is stored in "${collection.name}", but the mirror's create does not bring it back.`
      const advice = `Have create read "${name}", give toDocument to store it as create reads it, or leave it out of fields.`
      collection.report(new DepotError('BAD_DOCUMENT', `${fault} ${advice}`))
    }
  }
}
