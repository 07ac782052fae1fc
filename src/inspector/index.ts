import { createPlugin, type Plugin } from '../store/plugin.js'
import { pagesOf } from './pages.js'
import { Panel } from './panel.js'
import { TimeTravel } from './time-travel.js'
import { Timeline } from './timeline.js'

export interface Inspector {
  /** Shows the store as it was one commit earlier. Writes are refused until it is back in the present. */
  readonly back: () => void
  readonly forward: () => void
  readonly resume: () => void
  /** The snapshot and the latest actions, as JSON. */
  readonly export: () => string
}

/** A plugin that draws a panel in the page. Where there is no page, it only records. */
export function inspector(): Plugin<Inspector> {
  return createPlugin((host) => {
    const redraw = (): void => panel?.redraw()
    const timeline = new Timeline(host, redraw)
    const travel = new TimeTravel(host, redraw)
    const exportJson = (): string =>
      JSON.stringify({ ...host.store.snapshot(), actions: timeline.entries }, (_key, value: unknown) =>
        typeof value === 'bigint' ? String(value) : value,
      )
    const panel =
      'document' in globalThis ? new Panel(pagesOf(host, timeline), travel, exportJson) : undefined
    return {
      api: { back: travel.back, forward: travel.forward, resume: travel.resume, export: exportJson },
      dispose() {
        travel.resume()
        panel?.dispose()
      },
    }
  })
}
