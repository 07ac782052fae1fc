import { longestRising } from '../../../src/data/longest-rising.js'
import { ko, type BindingContext, type Observable } from '../../../src/knockout.js'

/** The nodes of one item: a virtual element, so that its content may change under it. */
interface Entry {
  readonly start: Comment
  readonly end: Comment
  readonly index: Observable<number>
}

/**
 * Draws a template once for each item, in front of an anchor node. It works the same on every Knockout
 * build, and never moves the item that has the focus, so focus, caret and text composition all go on.
 */
export class RowList {
  private entries = new Map<unknown, Entry>()

  constructor(
    private readonly anchor: Node,
    private readonly template: readonly Node[],
    private readonly context: BindingContext,
  ) {}

  /** `firstIndex` is the `$index` of the first item. */
  draw(items: readonly unknown[], firstIndex = 0): void {
    const old = this.entries
    const keys = distinctKeys(items)
    const wanted = new Set(keys)
    // Removing a focused input fires its `change`, which may write and so draw again. It is taken out first.
    this.entries = new Map([...old].filter(([key]) => wanted.has(key)))
    const leaving = [...old].filter(([key]) => !wanted.has(key))
    const staying = this.entriesToLeaveInPlace(keys)
    const added: [Entry, unknown][] = []

    const entries = keys.map((key, i) => {
      const entry = this.entries.get(key) ?? createEntry(firstIndex + i)
      if (!this.entries.has(key)) added.push([entry, items[i]])
      return [key, entry] as const
    })
    let next = this.anchor
    for (const [, entry] of [...entries].reverse()) {
      if (!staying.has(entry))
        for (const node of nodesOf(entry, this.template)) next.parentNode?.insertBefore(node, next)
      next = entry.start
    }
    this.entries = new Map(entries)

    entries.forEach(([, entry], i) => void entry.index(firstIndex + i))
    for (const [{ start, index }, item] of added) {
      // Knockout accepts a closing comment only after it has matched it with its opening one, as this does.
      ko.virtualElements.childNodes(start)
      ko.applyBindingsToDescendants(
        this.context.createChildContext(
          item,
          undefined,
          (child) => void Object.assign(child, { $index: index }),
        ),
        start,
      )
    }
    for (const [, entry] of leaving) for (const node of nodesOf(entry, this.template)) ko.removeNode(node)
  }

  /** A run of entries that are in the right order already, chosen so that it holds the focused one. */
  private entriesToLeaveInPlace(keys: readonly unknown[]): Set<Entry> {
    const wasAt = new Map([...this.entries.values()].map((entry, i) => [entry, i]))
    const entries = keys.flatMap((key) => this.entries.get(key) ?? [])
    const active = (this.anchor.getRootNode() as Partial<Document>).activeElement
    const pivot = active ? entries.findIndex((entry) => holds(entry, active)) : -1
    const position = (entry: Entry): number => wasAt.get(entry) as number
    const candidates =
      pivot < 0
        ? entries
        : entries.filter((entry, i) => i < pivot === position(entry) < position(entries[pivot]))
    return longestRising(candidates, position)
  }
}

/** A `map` may give one value for two rows. Its repeats are drawn afresh. */
function distinctKeys(items: readonly unknown[]): unknown[] {
  const seen = new Set<unknown>()
  return items.map((item) => (seen.size < seen.add(item).size ? item : {}))
}

function createEntry(index: number): Entry {
  return {
    start: document.createComment(' ko '),
    end: document.createComment(' /ko '),
    index: ko.observable(index),
  }
}

function nodesOf({ start, end }: Entry, template: readonly Node[]): Node[] {
  if (!start.parentNode) return [start, ...template.map((node) => node.cloneNode(true)), end]
  const nodes: Node[] = []
  for (let node: Node | null = start; node && nodes.at(-1) !== end; node = node.nextSibling) nodes.push(node)
  return nodes
}

function holds({ start, end }: Entry, node: Node): boolean {
  const follows = (a: Node, b: Node): boolean =>
    !!(a.compareDocumentPosition(b) & Node.DOCUMENT_POSITION_FOLLOWING)
  return follows(start, node) && follows(node, end)
}
