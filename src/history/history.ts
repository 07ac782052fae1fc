import { equal } from '../data/equal.js'
import { badArgument, checkOptions } from '../errors.js'
import { ko, type Readable } from '../knockout.js'
import { createPlugin, type Plugin, type PluginHost } from '../store/plugin.js'
import { checkSelection, selects, type Selection } from '../store/selection.js'
import type { Documents } from '../store/runtime.js'
import type { Change, Commit, Doc } from '../stream/commit.js'
import { inverse } from './inverse.js'

export interface HistoryOptions {
  /** How many steps are kept. 100 by default. */
  limit?: number
  /** The state to cover: all of it by default. */
  state?: Selection
  /** The collections to cover: all of them by default. */
  collections?: Selection
}

export interface History {
  /** Returns whether there was something to undo. */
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
    'path' in change ? selects(state, change.path) : selects(collections, change.collection)

  return createPlugin((host) => {
    checkSelection(host, state, collections)
    const stacks: Record<'undo' | 'redo', Change[][]> = { undo: [], redo: [] }
    const can = { undo: ko.observable(false), redo: ko.observable(false) }
    let lastRun: object | undefined
    let isMoving = false
    const announce = (): void => {
      can.undo(stacks.undo.length > 0)
      can.redo(stacks.redo.length > 0)
    }

    const clear = (): void => {
      stacks.undo.length = stacks.redo.length = 0
      announce()
    }

    host.store.on('commit', ({ origin, changes }: Commit) => {
      if (origin === 'reset') clear()
      else if (origin !== 'local') followMoves(host, [...stacks.undo, ...stacks.redo], changes)
      // What subscribers write in answer to an undo is part of it, not a new step.
      else if (!isMoving) record(changes.filter(covers))
      announce()
    })

    function record(changes: Change[]): void {
      if (!changes.length) return
      const run = host.currentRun()
      const step = run && run === lastRun ? stacks.undo.at(-1) : undefined
      if (step) for (const change of changes) step.push(change)
      else if (stacks.undo.push(changes) > limit) stacks.undo.shift()
      stacks.redo = []
      lastRun = run
    }

    function move(from: 'undo' | 'redo', to: 'undo' | 'redo'): boolean {
      let made: Change[] = []
      isMoving = true
      try {
        // A step that others have overwritten entirely is passed over.
        while (!made.length && stacks[from].length) {
          made = takeBack(host, stacks[from].at(-1) as Change[])
          host.apply(made, 'history')
          stacks[from].pop()
        }
      } finally {
        isMoving = false
      }
      if (made.length) stacks[to].push(made)
      lastRun = undefined
      announce()
      return made.length > 0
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

/** The changes that take a step back, one for each path or key. */
function takeBack(host: PluginHost, step: Change[]): Change[] {
  const result = new Map<string, Change>()
  for (const change of [...step].reverse()) {
    const id = JSON.stringify('path' in change ? change.path : [change.collection, change.key])
    const stored =
      'path' in change
        ? host.state.get(change.path)?.value
        : host.collections.get(change.collection)?.get(change.key)
    const current = result.has(id) ? result.get(id)?.after : stored
    result.set(id, {
      ...change,
      before: stored,
      after: inverse(current, change.before, change.after),
    } as Change)
  }
  return [...result.values()].filter(({ before, after }) => !equal(before, after))
}

/** Points the steps at the keys that a server gave their documents. */
function followMoves(host: PluginHost, steps: Change[][], changes: readonly Change[]): void {
  for (const move of changes) {
    if (!('key' in move) || move.movedFrom === undefined) continue
    const { key: field } = host.collections.get(move.collection) as Documents
    const rekey = (doc: Doc | undefined): Doc | undefined => doc && { ...doc, [field]: move.key }
    for (const step of steps) {
      step.forEach((change, i) => {
        if (!('key' in change) || change.collection !== move.collection || change.key !== move.movedFrom)
          return
        step[i] = { ...change, key: move.key, before: rekey(change.before), after: rekey(change.after) }
      })
    }
  }
}
