import { ko, type BindingHandler } from '../knockout.js'

/** Adds a binding that also works as a virtual element. */
export function addBinding<T>(name: string, handler: BindingHandler<T>): void {
  ko.bindingHandlers[name] = handler
  ko.virtualElements.allowedBindings[name] = true
}

/** Removes the content of a real or virtual element, and returns it unbound. */
export function takeTemplate(element: Node): Node[] {
  const template = [...ko.virtualElements.childNodes(element)].map((node) => node.cloneNode(true))
  ko.virtualElements.emptyNode(element)
  return template
}
