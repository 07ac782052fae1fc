import { DepotError } from '../../../src/errors.js'
import { ko } from '../../../src/knockout.js'
import { publish } from '../../page/publish.js'
import type { PulledPage } from '../../remotes/remote.js'
import type { Parts } from '../cache/parts.js'
import type { Session } from '../session/session.js'
import { announcementOf } from './claims.js'
import { Pull } from './pull.js'

/** Pulls collections, and shows the app how that goes. */
export class Pulls {
  readonly lastSynced = ko.observable<Date | null>(null)
  readonly progress = ko.observable(0)
  /** How far each pull has come, until all have ended. One that was cut short has not. */
  private readonly fractions = new Map<string, number>()
  private readonly started = new Set<string>()
  private readonly toldPartial = new Set<string>()
  private announced: { text: string; controller: AbortController } | undefined

  constructor(
    private readonly parts: Parts,
    private readonly session: Session,
  ) {}

  /** Resolves to whether everything was taken in. */
  async run(collection: string, signal: AbortSignal): Promise<boolean> {
    const isFirst = !this.started.has(collection)
    this.started.add(collection)
    this.announce()
    this.show(collection, (this.fractions.get(collection) ?? 0) % 1)
    const onPage = ({ progress, seemsPartial }: PulledPage): void => {
      if (progress !== undefined) this.show(collection, progress)
      if (seemsPartial) this.tellPartial(collection)
    }
    const isWhole = await new Pull(this.parts, collection, {
      checkUser: this.session.check,
      isFirst,
      onPage,
    }).run(signal)
    this.show(collection, 1)
    publish(this.parts.host, this.lastSynced, new Date())
    return isWhole
  }

  stop(): void {
    this.announced?.controller.abort()
    this.announced = undefined
    this.fractions.clear()
    publish(this.parts.host, this.progress, 0)
    publish(this.parts.host, this.lastSynced, null)
  }

  /** Tells the other tabs which parts this one asks for. */
  private announce(): void {
    const text = announcementOf(this.parts)
    if (text === this.announced?.text) return
    this.announced?.controller.abort()
    this.announced = { text, controller: new AbortController() }
    this.parts.storage.announce(text, this.announced.controller.signal)
  }

  private show(collection: string, fraction: number): void {
    const all = [...this.fractions.set(collection, fraction).values()]
    const mean = all.reduce((sum, each) => sum + each, 0) / all.length
    if (mean === 1) this.fractions.clear()
    publish(this.parts.host, this.progress, mean)
  }

  private tellPartial(collection: string): void {
    if (this.toldPartial.has(collection)) return
    this.toldPartial.add(collection)
    const fault = `The list of "${collection}" shows signs of having more, so a document that it lacks stays in the cache.`
    const advice =
      'Give rest complete: true if the list is whole, complete: false if it is not, or next to read its other pages.'
    this.parts.host.report(new DepotError('PARTIAL', `${fault} ${advice}`))
  }
}
