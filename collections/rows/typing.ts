import { ko } from '../../src/knockout.js'

/**
 * Runs a write of `text`, and leaves the input that it came from as the user typed it. `textInput` would
 * replace "1." or "-0" with the number's own spelling, and a re-sort may move the input and its caret.
 */
export function keepingTyped(text: string, write: () => void): void {
  const input = (globalThis.document as Document | undefined)?.activeElement as
    HTMLInputElement | null | undefined
  if (input?.value !== text || typeof input.selectionStart !== 'number') return write()
  const { selectionStart, selectionEnd } = input
  const restore = (): void => {
    if (input.ownerDocument.activeElement !== input) return
    if (input.value !== text) input.value = text
    input.setSelectionRange(selectionStart, selectionEnd)
  }
  write()
  restore()
  // Deferred bindings run in a task of Knockout's, and those that they wake in the tasks after it.
  if (ko.options.deferUpdates) ko.tasks.schedule(() => queueMicrotask(restore))
}
