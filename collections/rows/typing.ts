import { ko } from '../../src/knockout.js'

/**
 * Puts the input that `text` came from back as the user typed it. After a write, `textInput` shows the stored
 * value, so "1." would lose its point, and "a " its space under a schema that trims.
 */
export function rememberTyped(text: string): ((isStillMeant: () => boolean) => void) | undefined {
  const input = (globalThis.document as Document | undefined)?.activeElement as
    HTMLInputElement | null | undefined
  if (input?.value !== text || typeof input.selectionStart !== 'number') return undefined
  const { selectionStart, selectionEnd } = input
  return (isStillMeant) => {
    const restore = (): void => {
      if (input.ownerDocument.activeElement !== input || input.value === text || !isStillMeant()) return
      input.value = text
      input.setSelectionRange(selectionStart, selectionEnd)
    }
    restore()
    // Deferred bindings run in a task of Knockout's, and those that they wake in the tasks after it.
    if (ko.options.deferUpdates) ko.tasks.schedule(() => queueMicrotask(restore))
  }
}
