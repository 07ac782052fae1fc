// WebKit aborts every transaction of a page that navigates, so what is parked also goes into localStorage.
import type { Records } from './disk.js'

/** localStorage is small, and is shared with the app. */
const MOST_BYTES = 1_000_000

export class SpareParking {
  private readonly prefix: string

  constructor(database: string) {
    this.prefix = `knockout-depot:parked:${JSON.stringify(database)}:`
  }

  /** `record` must be JSON, apart from its bytes. */
  put(key: IDBValidKey, record: { readonly bytes: Uint8Array }): void {
    if (record.bytes.length > MOST_BYTES) return
    let text = ''
    for (const byte of record.bytes) text += String.fromCharCode(byte)
    withStorage((storage) =>
      storage.setItem(this.nameOf(key), JSON.stringify({ ...record, bytes: btoa(text) })),
    )
  }

  /** The records that have no equal among those that IndexedDB has. */
  besides(records: Records): Records {
    const known = new Set(records.map(([key]) => this.nameOf(key)))
    const names = withStorage((storage) => Object.keys(storage)) ?? []
    return names
      .filter((name) => name.startsWith(this.prefix) && !known.has(name))
      .flatMap((name) => withStorage((storage) => [this.read(storage, name)]) ?? [])
  }

  delete(keys: readonly IDBValidKey[]): void {
    withStorage((storage) => keys.forEach((key) => storage.removeItem(this.nameOf(key))))
  }

  private read(storage: Storage, name: string): Records[number] {
    const record = JSON.parse(storage.getItem(name) ?? '') as { bytes: string }
    const bytes = Uint8Array.from(atob(record.bytes), (char) => char.charCodeAt(0))
    return [JSON.parse(name.slice(this.prefix.length)) as IDBValidKey, { ...record, bytes }]
  }

  private nameOf(key: IDBValidKey): string {
    return this.prefix + JSON.stringify(key)
  }
}

/** It may be missing, forbidden or full. IndexedDB's copy is then the only one. */
function withStorage<T>(work: (storage: Storage) => T): T | undefined {
  try {
    return work(localStorage)
  } catch {
    return undefined
  }
}
