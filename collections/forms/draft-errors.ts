import { beginsWith } from '../../src/data/edits.js'
import { byPositions } from '../../src/data/lists.js'
import type { Dictionary } from '../../src/data/objects.js'
import { ko, type Readable, type Writable } from '../../src/knockout.js'
import type { Fault } from '../documents/schema.js'
import type { RecordState } from '../rows/record.js'
import type { Refusals } from './refusals.js'

/** What is wrong with a draft: by its own checks, by a server, by knockout.validation, and in its related drafts. */
export class DraftErrors {
  /** By dot paths with positions. */
  readonly all: Readable<Dictionary<string>>
  /** The names of the errors that keep it from being saved. */
  readonly blockers: Readable<string[]>
  private readonly ofFields: Readable<Dictionary<string>>
  private readonly byRules = ko.observable<ReadonlyMap<readonly string[], string>>(new Map())

  constructor(
    private readonly draft: RecordState,
    private readonly refusals: Refusals,
    private readonly related: ReadonlyMap<
      string,
      { errors(isBlocking: boolean): (readonly [string, string])[] }
    >,
    private readonly ownFaults: () => Fault[],
  ) {
    this.ofFields = draft.computed(() => this.named([...ownFaults(), ...refusals.all()]))
    this.all = draft.computed(() => this.gather(false))
    this.blockers = draft.computed(() => Object.keys(this.gather(true)))
  }

  /** The first message for a field, or for anything inside it. */
  at(field: readonly string[]): string | null {
    const faults = this.ofFields()
    const names = Object.keys(faults)
    const path = names.length ? byPositions(this.draft.trackedDoc(), field) : undefined
    const name = path && names.find((each) => beginsWith(each.split('.'), path))
    return name === undefined ? null : faults[name]
  }

  /** Where knockout.validation writes its verdict on a field. */
  byRuleAt(path: readonly string[]): Writable<string | null> {
    return ko.pureComputed({
      read: () => this.byRules().get(path) ?? null,
      write: (message: string | null) => {
        const errors = new Map(this.byRules.peek())
        if (message === (errors.get(path) ?? null)) return
        if (message === null) errors.delete(path)
        else errors.set(path, message)
        this.byRules(errors)
      },
    })
  }

  /** The first message for a path counts, and those of removed lines do not. */
  private named(faults: readonly Fault[]): Dictionary<string> {
    const doc = this.draft.trackedDoc()
    const entries = faults.flatMap(({ path, message }): [string, string][] => {
      const name = byPositions(doc, this.draft.rows.formerKeys.inPath(path))?.join('.')
      return name === undefined ? [] : [[name, message]]
    })
    return Object.fromEntries(entries.reverse())
  }

  private gather(isBlocking: boolean): Dictionary<string> {
    const byRules = this.named([...this.byRules()].map(([path, message]) => ({ path, message })))
    const own =
      isBlocking && this.refusals.all().length
        ? this.named([...this.ownFaults(), ...this.refusals.blocking()])
        : this.ofFields()
    const ofRelated = [...this.related].flatMap(([name, list]) =>
      list.errors(isBlocking).map(([path, message]) => [`${name}.${path}`, message] as const),
    )
    return { ...byRules, ...own, ...Object.fromEntries(ofRelated) }
  }
}
