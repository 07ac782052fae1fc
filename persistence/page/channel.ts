/** What one tab tells the others. The data itself is read from the database. */
export type Message = 'saved' | 'parked' | 'cleared'

/** Tabs of format 1 listen too, and know a log-out as `true`. */
const ON_THE_WIRE = { saved: false, parked: 'parked', cleared: true }

/** Connects the tabs of one database. */
export class Channel {
  private channel: BroadcastChannel | undefined

  constructor(
    private readonly database: string,
    private readonly onMessage: (message: Message) => void,
  ) {}

  listen(): void {
    this.channel ??= this.open()
    if (!this.channel) return
    this.channel.onmessage = ({ data }) => {
      if (data === ON_THE_WIRE.cleared) this.onMessage('cleared')
      else this.onMessage(data === ON_THE_WIRE.parked ? 'parked' : 'saved')
    }
  }

  /** A message would evict a page from the back/forward cache, so one that leaves stops listening. */
  stopListening(): void {
    this.channel?.close()
    this.channel = undefined
  }

  tell(message: Message): void {
    const channel = this.channel ?? this.open()
    channel?.postMessage(ON_THE_WIRE[message])
    if (channel !== this.channel) channel?.close()
  }

  /** In Node.js a channel would keep the process alive. */
  private open(): BroadcastChannel | undefined {
    return 'indexedDB' in globalThis ? new BroadcastChannel(`knockout-depot:${this.database}`) : undefined
  }
}
