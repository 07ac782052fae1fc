import ko from 'knockout'
import { isTko, later } from './tools.js'

export const frame = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))

/** TKO's `foreach` draws in the next frame. */
export async function drawn() {
  ko.tasks.runEarly()
  await Promise.resolve()
  if (isTko) await frame()
}

export async function render(html, viewModel) {
  const root = document.body.appendChild(document.createElement('div'))
  root.innerHTML = html
  later(() => ko.removeNode(root))
  // TKO returns a promise, which stays pending for as long as an `if` is false.
  await Promise.race([ko.applyBindings(viewModel, root), null])
  await drawn()
  return Object.assign(root, {
    one: (selector) => root.querySelector(selector),
    all: (selector) => [...root.querySelectorAll(selector)],
    texts: (selector) => root.all(selector).map((node) => node.textContent),
  })
}

/** Types at the caret, a character at a time, as a keyboard does. */
export function type(input, text) {
  for (const character of text) {
    input.setRangeText(character, input.selectionStart, input.selectionEnd, 'end')
    input.dispatchEvent(new Event('input', { bubbles: true }))
  }
}

export function enter(input, text) {
  input.value = text
  for (const name of ['input', 'change']) input.dispatchEvent(new Event(name, { bubbles: true }))
}

export function component(name, definition) {
  ko.components.register(name, { synchronous: true, ...definition })
  later(() => ko.components.unregister(name))
}
