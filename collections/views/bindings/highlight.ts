import { isPlain } from '../../../src/data/objects.js'
import { ko, type BindingHandler } from '../../../src/knockout.js'
import { wordsToFind } from '../../queries/ranked-search.js'
import { fold } from '../../queries/search.js'

/** Shows text with what a search finds in it marked. `search` is text, or the operand of a `$search`. */
export const highlight: BindingHandler<{ text: unknown; search: unknown; typos?: unknown }> = {
  init: () => ({ controlsDescendantBindings: true }),
  update(element: Node, valueAccessor) {
    const options = ko.unwrap(valueAccessor())
    const search = ko.unwrap(options.search)
    const { text: sought, typos = options.typos } = isPlain(search) ? search : { text: search }
    // Folding may change a letter's length, so each folded position remembers its letter.
    const letters =
      String((ko.unwrap(options.text) as string | undefined) ?? '').match(/\P{M}\p{M}*|\p{M}+/gu) ?? []
    const folded = letters.map(fold)
    const letterAt = folded.flatMap((letter, i) => letter.split('').map(() => i))
    const isMarked = letters.map(() => false)
    for (const word of wordsToFind(ko.unwrap(sought), ko.unwrap(typos))) {
      for (const [start, end] of word.matchesIn(folded.join('')))
        isMarked.fill(true, letterAt[start], letterAt[end - 1] + 1)
    }
    const nodes: Node[] = []
    letters.forEach((letter, i) => {
      if (isMarked[i] !== isMarked[i - 1])
        nodes.push(isMarked[i] ? document.createElement('mark') : new Text())
      nodes[nodes.length - 1].textContent += letter
    })
    ko.virtualElements.setDomNodeChildren(element, nodes)
  },
}
