import { ko, type Disposable } from '../../../src/knockout.js'
import { endlessLoop, MAX_ANSWERS } from '../../../src/stream/delivery.js'

/** Ends these things when the element leaves the page. */
export function disposeWith(element: Node, ...things: Disposable[]): void {
  ko.utils.domNodeDisposal.addDisposeCallback(element, () => things.forEach((thing) => thing.dispose()))
}

/** Draws a value now and on each change. A change that drawing itself causes is drawn straight after. */
export function keepDrawn<T>(
  element: Node,
  source: { peek(): T; subscribe(listener: () => void): Disposable },
  draw: (value: T) => void,
): void {
  let isDrawing = false
  let isDue = false
  const redraw = (): void => {
    isDue = true
    if (isDrawing) return
    isDrawing = true
    try {
      for (let rounds = 0; isDue; rounds++) {
        if (rounds === MAX_ANSWERS) throw endlessLoop("A list's own bindings write to it")
        isDue = false
        draw(source.peek())
      }
    } finally {
      isDrawing = false
    }
  }
  disposeWith(element, source.subscribe(redraw))
  redraw()
}
