import { sameItems } from '../data/equal.js'
import { badArgument } from '../errors.js'
import { distinct, ko, type BindingHandler } from '../knockout.js'
import { takeTemplate } from './nodes.js'

interface Matchable {
  matches(name: string): boolean
}

/** Renders the children whose `data-state` names the machine's state, and those that have none. */
export const match: BindingHandler<Matchable> = {
  init(element: Node, valueAccessor, _all, _data, context) {
    const template = takeTemplate(element)
    const shown = distinct(() => {
      const machine = ko.unwrap(valueAccessor()) as Partial<Matchable> | undefined
      if (!machine?.matches) throw badArgument('The value of the match binding', 'a machine')
      return template.filter((node) => statesOf(node)?.some((name) => machine.matches?.(name)) ?? true)
    }, sameItems)
    const render = (chosen: Node[]): void => {
      const nodes = chosen.map((node) => node.cloneNode(true))
      ko.virtualElements.setDomNodeChildren(element, nodes)
      ko.applyBindingsToDescendants(context, element)
    }
    const subscription = shown.subscribe(render)
    ko.utils.domNodeDisposal.addDisposeCallback(element, () => subscription.dispose())
    render(shown.peek())
    return { controlsDescendantBindings: true }
  },
}

function statesOf(node: Node): string[] | undefined {
  return (node as Partial<Element>).getAttribute?.('data-state')?.split(/\s+/)
}
