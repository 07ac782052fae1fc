import type { Paged } from '../../../src/bindings/named-view.js'
import { takeTemplate } from '../../../src/bindings/nodes.js'
import { badArgument } from '../../../src/errors.js'
import {
  distinct,
  ko,
  type BindingContext,
  type BindingHandler,
  type Readable,
} from '../../../src/knockout.js'
import { disposeWith, keepDrawn } from './drawing.js'
import { RowList } from './row-list.js'

type AnyView = Paged<unknown, unknown>

interface Options {
  data: AnyView | Readable<AnyView>
  rowHeight: number | Readable<number>
}

/** Rows drawn beyond each edge of the screen. */
const MARGIN = 5
/** Firefox lays out nothing taller than about 17 million pixels, so a longer list scrolls faster instead. */
const MAX_HEIGHT = 8_000_000

/** Draws only the rows of a view that are on screen, between two spacers that stand for the rest. */
export const virtualForeach: BindingHandler<Options> = {
  init(element: Node, valueAccessor, _all, _data, context) {
    const template = takeTemplate(element)
    const view = distinct(() => {
      const { data } = ko.unwrap(valueAccessor())
      const found = (ko.isObservable(data) && !('window' in data) ? data() : data) as AnyView | undefined
      if (!found?.window) throw badArgument('"data" in a virtualForeach binding', 'a view')
      return found
    })
    const rowHeight = distinct(() => {
      const height = ko.unwrap(ko.unwrap(valueAccessor()).rowHeight)
      if (!(height > 0)) throw badArgument('"rowHeight" in a virtualForeach binding', 'a number of pixels')
      return height
    })
    keepDrawn(element, view, ($view) => show(element, template, $view, rowHeight, context.extend({ $view })))
    return { controlsDescendantBindings: true }
  },
}

function show(
  element: Node,
  template: Node[],
  view: AnyView,
  rowHeight: Readable<number>,
  context: BindingContext,
): void {
  const above = createSpacer(template)
  const below = createSpacer(template)
  ko.virtualElements.setDomNodeChildren(element, [above, below])
  const container = above.parentElement as HTMLElement
  // The browser would otherwise scroll to make up for each change of the upper spacer.
  container.style.overflowAnchor = 'none'
  const screen = ko.observable({ top: 0, height: 0 })
  const measure = (): void => {
    const next = visiblePart(above)
    if (next.top !== screen.peek().top || next.height !== screen.peek().height) screen(next)
  }

  const layout = ko.pureComputed(() => {
    const count = Math.max(0, Math.min(view.total() - view.offset(), view.pageSize() ?? Infinity))
    return arrange(count, rowHeight(), screen())
  })
  const rows = view.window({
    offset: distinct(() => view.offset() + layout().first),
    limit: distinct(() => layout().count),
  })
  const list = new RowList(below, template, context)
  // Rows that a server has yet to send keep their room, or the list would get shorter and the browser would scroll.
  const spacers = ko.pureComputed(() => {
    const now = layout()
    return { above: now.above, below: now.below + Math.max(0, now.count - rows().length) * rowHeight() }
  })
  keepDrawn(above, spacers, (now) => {
    above.style.height = `${now.above}px`
    below.style.height = `${now.below}px`
  })
  keepDrawn(above, rows, (items) => list.draw(items, layout.peek().first))

  const resizes = new ResizeObserver(() => requestAnimationFrame(measure))
  for (const watched of [container, scrollerOf(above) ?? container]) resizes.observe(watched)
  const listening = new AbortController()
  // Scroll events do not bubble, but they can be captured, from whichever ancestor it is that scrolls.
  for (const type of ['scroll', 'resize'])
    window.addEventListener(type, measure, { capture: true, signal: listening.signal })
  disposeWith(above, rows, { dispose: () => listening.abort() }, { dispose: () => resizes.disconnect() })
  measure()
}

/** Which rows to draw, and the heights of the spacers around them. */
function arrange(
  total: number,
  rowHeight: number,
  screen: { top: number; height: number },
): Record<'first' | 'count' | 'above' | 'below', number> {
  const fullHeight = total * rowHeight
  const height = Math.min(fullHeight, MAX_HEIGHT)
  const range = Math.max(0, height - screen.height)
  const top = Math.min(Math.max(0, screen.top), range)
  // Within a margin of either end the list scrolls at its true speed, so the drawn rows stay inside it.
  const edge = (MARGIN + 2) * rowHeight
  const progress = Math.min(1, Math.max(0, (top - edge) / Math.max(1, range - 2 * edge)))
  const skipped = (fullHeight - height) * progress
  const first = Math.max(0, Math.floor((top + skipped) / rowHeight) - MARGIN)
  const count = Math.min(total - first, Math.ceil(screen.height / rowHeight) + 2 * MARGIN + 1)
  const above = Math.max(0, first * rowHeight - skipped)
  return { first, count, above, below: Math.max(0, height - above - count * rowHeight) }
}

/** A spacer is of the rows' own kind where their parent allows no other. */
function createSpacer(template: Node[]): HTMLElement {
  const tag = template.find((node) => node.nodeType === Node.ELEMENT_NODE)?.nodeName ?? ''
  const spacer = document.createElement(/^(TR|LI)$/.test(tag) ? tag : 'div')
  spacer.setAttribute('aria-hidden', 'true')
  Object.assign(spacer.style, {
    margin: '0',
    padding: '0',
    border: '0',
    minHeight: '0',
    flex: 'none',
    visibility: 'hidden',
  })
  return spacer
}

function scrollerOf(node: Element): Element | undefined {
  const parent = node.parentElement
  if (!parent || parent === document.body) return undefined
  return /auto|scroll/.test(getComputedStyle(parent).overflowY) ? parent : scrollerOf(parent)
}

/** How far into the list the screen begins, and how tall it is. A scroller without a height is cut to the window. */
function visiblePart(start: Element): { top: number; height: number } {
  const box = scrollerOf(start)?.getBoundingClientRect()
  const fits = box && box.height <= innerHeight
  const top = fits ? box.top : Math.max(0, box?.top ?? 0)
  return { top: top - start.getBoundingClientRect().top, height: fits ? box.height : innerHeight }
}
