import { getOwn, isPlain } from '../data/objects.js'
import { messageOf } from '../errors.js'
import { ko } from '../knockout.js'
import type { PluginHost } from '../store/plugin.js'
import { element, facts } from './elements.js'
import { preview } from './preview.js'
import type { Timeline } from './timeline.js'

const DOCUMENTS_SHOWN = 10

/** Draws the content of one tab. It runs in a computed, so the observables that it reads are followed. */
export type Page = () => Node[]

export function pagesOf(host: PluginHost, timeline: Timeline): Record<string, Page> {
  const opened = new Set<number>()

  const actions: Page = () => {
    for (const id of opened) if (id < (timeline.entries[0]?.id ?? Infinity)) opened.delete(id)
    const entries = [...timeline.entries].reverse().map(({ id, title, details, ms, error }) => {
      const time = ms === undefined ? 'running' : `${ms} ms`
      const outcome = error ? `failed: ${error}` : time
      const summary = element(
        'summary',
        { id: `entry-${id}` },
        title,
        element('span', error ? { class: 'failed' } : {}, outcome),
      )
      const entry = element(
        'details',
        {},
        summary,
        element('pre', {}, details.join('\n') || 'No effects or commits.'),
      )
      entry.open = opened.has(id)
      summary.addEventListener('click', () => (entry.open ? opened.delete(id) : opened.add(id)))
      return entry
    })
    return entries.length ? entries : [facts([])]
  }

  const collections: Page = () =>
    [...host.collections].flatMap(([name, documents]) => {
      const all = documents.all()
      return [
        element('h2', {}, `${name}: ${all.length.toLocaleString('en')} documents`),
        facts(
          documents
            .plans()
            .map(({ find, sort, ...plan }) => [
              'live view',
              `find ${preview(find)}, sort ${preview(sort)}, plan ${preview(plan)}`,
            ]),
        ),
        element(
          'pre',
          {},
          all
            .slice(0, DOCUMENTS_SHOWN)
            .map((doc) => preview(doc))
            .join('\n'),
        ),
      ]
    })

  // Any plugin's observables are shown, which is how storage and sync appear without being known here.
  const plugins: Page = () =>
    Object.entries(host.store.plugins).flatMap(([name, api]: [string, unknown]) => {
      const readings = Object.keys(api ?? {}).flatMap((key) => {
        const member = getOwn(api, key)
        if (!ko.isObservable(member)) return []
        const value: unknown = member()
        // A list, such as sync's queue, gets a line for each of its first items.
        const items = Array.isArray(value) ? value.slice(0, DOCUMENTS_SHOWN) : []
        const lines = items.map((item, i) => [`${key} ${i + 1}`, describeItem(item)] as const)
        return [[key, value instanceof Error ? messageOf(value) : preview(value)] as const, ...lines]
      })
      return readings.length ? [element('h2', {}, name), facts(readings)] : []
    })

  return {
    Actions: actions,
    State: () => [facts([...host.state].map(([path, { value }]) => [path, preview(value)]))],
    Collections: collections,
    Status: plugins,
  }
}

function describeItem(item: unknown): string {
  if (!isPlain(item)) return preview(item)
  const fields = Object.entries(item).filter(
    ([, value]) => typeof value !== 'function' && value !== undefined,
  )
  return fields
    .map(([name, value]) => `${name}: ${value instanceof Error ? messageOf(value) : preview(value)}`)
    .join(', ')
}
