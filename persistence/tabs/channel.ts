import type { Disposable } from '../../src/knockout.js'

/** Tells a database's other tabs that there is something new in it. The news itself is read from the log. */
export class Channel implements Disposable {
  private channel: BroadcastChannel | undefined
  private readonly listening = new AbortController()

  constructor(
    private readonly name: string,
    private readonly onNews: (isClear: boolean) => void,
    onHide: () => void,
  ) {
    if (!('indexedDB' in globalThis)) return
    this.open()
    const options = { signal: this.listening.signal }
    // A message would evict a page from the back/forward cache, so it stops listening, and reads up on return.
    addEventListener(
      'pagehide',
      (event) => event.persisted && (this.channel?.close(), (this.channel = undefined), onHide()),
      options,
    )
    addEventListener('pageshow', (event) => event.persisted && (this.open(), onNews(false)), options)
  }

  /** A log-out is told as such, for the tabs that cannot read the log. */
  tell(isClear = false): void {
    this.channel?.postMessage(isClear)
  }

  dispose(): void {
    this.listening.abort()
    this.channel?.close()
    this.channel = undefined
  }

  private open(): void {
    this.channel ??= new BroadcastChannel(`knockout-depot:${this.name}`)
    this.channel.onmessage = ({ data }) => this.onNews(data === true)
  }
}
