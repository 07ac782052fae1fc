import { badArgument, checkOptions, DepotError } from '../errors.js'
import { ko, type Readable } from '../knockout.js'
import { applyAsEdit } from '../store/apply-as-edit.js'
import { checkPathFilters, includesPath, type PathFilter } from '../store/path-filter.js'
import { createPlugin, mountedOf, type Plugin } from '../store/plugin.js'
import { isCommand, type Change } from '../stream/commit.js'
import { namedGroups, typingGroup } from '../stream/edit-groups.js'
import { followOthers, takeBack, type Step } from './step.js'

export interface HistoryOptions {
  /** How many steps are kept. 100 by default. */
  limit?: number
  /** The state to cover: all of it by default. */
  state?: PathFilter
  /** The collections to cover: all of them by default. */
  collections?: PathFilter
}

export interface History {
  /** Returns whether anything changed. A step that others have overwritten entirely is dropped. */
  readonly undo: () => boolean
  readonly redo: () => boolean
  /** Forgets every step, for instance after the app has filled a collection. */
  readonly clear: () => void
  readonly canUndo: Readable<boolean>
  readonly canRedo: Readable<boolean>
}

/** A plugin for undo and redo across state and collections. */
export function history(options: HistoryOptions = {}): Plugin<History> {
  checkOptions('history', options, ['limit', 'state', 'collections'])
  const { limit = 100, state = true, collections = true } = options
  if (!(limit >= 1)) throw badArgument("history's limit", 'at least 1')
  const covers = (change: Change): boolean =>
    'path' in change ? includesPath(state, change.path) : includesPath(collections, change.collection)

  return createPlugin((host) => {
    checkPathFilters(host, state, collections)
    const stacks: Record<'undo' | 'redo', Step[]> = { undo: [], redo: [] }
    const can = { undo: ko.observable(false), redo: ko.observable(false) }
    let lastGroup: unknown
    let isMoving = false
    const announce = (): void => {
      can.undo(stacks.undo.length > 0)
      can.redo(stacks.redo.length > 0)
    }

    const clear = (): void => {
      stacks.undo = []
      stacks.redo = []
      announce()
    }

    host.store.on('commit', (commit) => {
      const { origin, changes } = commit
      if (origin === 'reset') clear()
      else if (origin !== 'local') followOthers(host, [...stacks.undo, ...stacks.redo], changes)
      // What subscribers write in answer to an undo is part of it, not a new step.
      else if (!isMoving) record(changes.filter(covers), namedGroups.get(commit))
      announce()
    })

    function record(changes: Change[], named: string | undefined): void {
      if (!changes.length) return
      const group = typingGroup(changes) ?? host.currentRun() ?? named
      const step = group && group === lastGroup ? stacks.undo.at(-1) : undefined
      if (step) for (const change of changes) step.push(change)
      else stacks.undo.push(changes)
      if (stacks.undo.length > limit) stacks.undo.shift()
      stacks.redo = []
      lastGroup = group
    }

    function move(from: 'undo' | 'redo', to: 'undo' | 'redo'): boolean {
      const step = stacks[from].at(-1) ?? []
      // Only its server can take back a command that it has carried out.
      const withdrawn = step
        .filter(isCommand)
        .reverse()
        .filter(({ collection, command }) => mountedOf(host, collection)?.sync?.withdraw(command.id))
      const made = takeBack(
        host,
        step.filter((change) => !isCommand(change)),
      )
      const before = { undo: [...stacks.undo], redo: [...stacks.redo] }
      host.onRollback(() => {
        Object.assign(stacks, before)
        announce()
      })
      isMoving = true
      try {
        applyAsEdit(host, made, 'history')
        // A subscriber may have answered one write by overwriting another, as a filter resets a page.
        host.apply(
          made.filter((change) => 'path' in change),
          'history',
        )
        stacks[from].pop()
      } catch (error) {
        if (!(error instanceof DepotError && error.code === 'NOT_FOUND')) throw error
        // Somebody else has removed what the step refers to.
        stacks[from].pop()
        announce()
        return false
      } finally {
        isMoving = false
      }
      if (made.length) stacks[to].push(made)
      lastGroup = undefined
      announce()
      return made.length + withdrawn.length > 0
    }

    return {
      api: {
        undo: () => move('undo', 'redo'),
        redo: () => move('redo', 'undo'),
        clear,
        canUndo: ko.pureComputed(can.undo),
        canRedo: ko.pureComputed(can.redo),
      },
    }
  })
}
