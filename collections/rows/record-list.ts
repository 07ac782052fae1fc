import { sameItems } from '../../src/data/equal.js'
import { badArgument } from '../../src/errors.js'
import { ko, trackArrayChanges, type Writable } from '../../src/knockout.js'
import { Signal } from '../../src/signal.js'
import { notifyOnCommit } from '../../src/stream/notify-on-commit.js'
import type { Stream } from '../../src/stream/stream.js'

const CHANGING = [
  'push',
  'pop',
  'shift',
  'unshift',
  'splice',
  'sort',
  'reverse',
  'replace',
  'remove',
  'removeAll',
]
const READING = ['slice', 'indexOf', 'sorted', 'reversed']

type Methods = Record<string, ((...args: unknown[]) => unknown) | undefined>

/**
 * An observable array of records, for the lines inside a document and for those in a related collection alike. Each
 * change goes to `write` as the whole new list.
 */
export function recordList(
  stream: Stream,
  read: () => object[],
  write: (items: readonly unknown[]) => void,
): Writable<unknown> {
  let records: object[] = []
  let shown: object[] = []
  const forgotten = new Signal()
  const list = ko.pureComputed<unknown>({
    read() {
      forgotten.track()
      const now = read()
      // The app may have changed the array that it was given.
      if (!sameItems(now, records) || !sameItems(now, shown)) shown = [...now]
      records = now
      return shown
    },
    write(items) {
      if (items !== null && items !== undefined && !Array.isArray(items))
        throw badArgument('A list of lines', 'an array')
      ko.ignoreDependencies(() => write([...((items ?? []) as unknown[])]))
      forgotten.fire()
    },
  })
  list.equalityComparer = Object.is

  // Knockout's own methods do the work, on a copy.
  const method =
    (name: string, isChanging: boolean) =>
    (...args: unknown[]) => {
      const copy = ko.observableArray([...((isChanging ? list.peek() : list()) as unknown[])])
      const result = ko.ignoreDependencies(() => (copy as unknown as Methods)[name]?.(...args))
      if (isChanging) list(copy.peek())
      return result === copy ? list : result
    }
  const methods = {
    ...Object.fromEntries(CHANGING.map((name) => [name, method(name, true)])),
    ...Object.fromEntries(READING.map((name) => [name, method(name, false)])),
    destroy: method('remove', true),
    destroyAll: method('removeAll', true),
    valueWillMutate: () => undefined,
    valueHasMutated: () => list(list.peek()),
  }
  return Object.assign(trackArrayChanges(notifyOnCommit(stream, list, true)), methods)
}
