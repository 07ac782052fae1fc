import type { Paged } from '../../../src/bindings/named-view.js'
import { takeTemplate } from '../../../src/bindings/nodes.js'
import { locate, storeNamed } from '../../../src/bindings/registry.js'
import { getOwn, type Dictionary } from '../../../src/data/objects.js'
import { badArgument } from '../../../src/errors.js'
import { distinct, ko, type BindingContext, type BindingHandler } from '../../../src/knockout.js'
import type { AnyStore } from '../../../src/store/types.js'
import { disposeWith, keepDrawn } from './drawing.js'
import { RowList } from './row-list.js'

interface Source {
  view(options: () => Dictionary): Paged<unknown, unknown>
}

/** Repeats its content for each row of a view that lives as long as the element. */
export const query: BindingHandler<Dictionary> = {
  init(element: Node, valueAccessor, _all, _data, context) {
    const template = takeTemplate(element)
    const given = (): Dictionary => ko.unwrap(valueAccessor())
    const viewOptions = (): Dictionary =>
      Object.fromEntries(
        Object.keys(given())
          .filter((name) => name !== 'from')
          .map((name) => [name, given()[name]]),
      )
    const source = distinct(() => sourceOf(ko.unwrap(given().from), context))

    keepDrawn(element, source, (collection) => {
      const anchor = document.createComment('query')
      ko.virtualElements.setDomNodeChildren(element, [anchor])
      const $view = collection.view(viewOptions)
      const list = new RowList(anchor, template, context.extend({ $view }))
      keepDrawn(anchor, $view, (items) => list.draw(items))
      disposeWith(anchor, $view)
    })
    return { controlsDescendantBindings: true }
  },
}

/** A name is looked up in `$store`, or else in the default store. */
function sourceOf(from: unknown, context: BindingContext): Source {
  let source = from
  if (typeof from === 'string') {
    const { owner, key } = locate(
      ((context.$store as AnyStore | undefined) ?? storeNamed()).collections,
      'collection',
      from,
    )
    source = getOwn(owner, key)
  }
  if (
    typeof (source as { find?: unknown; view?: unknown } | undefined)?.view !== 'function' ||
    !('find' in (source as object))
  ) {
    throw badArgument('"from" in a query binding', "a store's collection, or its name")
  }
  return source as Source
}
