import { beginsWith } from '../../src/data/edits.js'
import { ko } from '../../src/knockout.js'
import type { FailedEdit } from '../../src/runtime/mounted.js'

interface Refusal {
  readonly path: readonly string[]
  readonly message: string
}

/** What a server has said against a draft's last save. Each message stands until its field is edited. */
export class Refusals {
  /** The failures that the next save ends. */
  ids: readonly string[]
  private readonly standing = ko.observable<readonly Refusal[]>([])
  private readonly wasEdited = ko.observable(false)

  constructor(ids: readonly string[] = []) {
    this.ids = ids
  }

  /** Is tracked. */
  all(): readonly Refusal[] {
    return this.standing()
  }

  /** An edit of one field may fix the error of another, and the state of the whole may change by itself. Is tracked. */
  blocking(): readonly Refusal[] {
    return this.wasEdited() ? [] : this.standing().filter(({ path }) => path.length)
  }

  set(failures: readonly FailedEdit[]): void {
    this.ids = failures.map(({ id }) => id)
    if (failures.length || this.standing.peek().length)
      this.standing(failures.flatMap(({ errors }) => errors.map(([path, message]) => ({ path, message }))))
    this.wasEdited(false)
  }

  /** `isList` is for a change to a list itself, which leaves the messages of its items. */
  noteEdit(edited: readonly string[], isList: boolean): void {
    const standing = this.standing.peek()
    if (!standing.length) return
    const isAnswered = ({ path }: Refusal): boolean =>
      beginsWith(edited, path) || (!isList && beginsWith(path, edited))
    this.standing(standing.filter((refusal) => !isAnswered(refusal)))
    this.wasEdited(true)
  }
}
