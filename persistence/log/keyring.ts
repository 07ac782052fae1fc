import { DepotError } from '../../src/errors.js'
import { Interruption } from '../database/errors.js'
import type { Cipher, WrappedKey } from '../format/records.js'
import { Reminder } from '../page/reminder.js'

/** A database's key: as it is stored, and ready for use. */
export interface DatabaseKey {
  readonly wrapped: WrappedKey
  readonly cipher: Cipher
}

/** What `encrypt` makes. Storage knows no more of it, so an app without encryption carries none. */
export interface Encryption {
  /** Whether its secret is a value, and so the same after a log-out. */
  readonly isFixed: boolean
  createKey(): Promise<DatabaseKey>
  /** Rejects with `WRONG_KEY`. */
  unwrapKey(wrapped: WrappedKey): Promise<DatabaseKey>
}

/** The key that the database is under, and the one that it is to be put under. */
export class Keyring {
  private current: DatabaseKey | undefined
  private next: { key: DatabaseKey; encryption: Encryption } | undefined

  /** The id of the key that the database was last seen under, which is empty if it had none. */
  private seenId: string | undefined
  /** The same, as the tab that changed it has told. A page that is leaving has no time to look in the database. */
  private readonly toldId: Reminder

  /** Whether this tab's secret has failed on the database's key, and so may have been changed. */
  private isReplaced = false
  private changes = 0

  constructor(
    database: string,
    private encryption: Encryption | undefined,
  ) {
    this.toldId = new Reminder(database, 'key')
  }

  /** Whether another tab has put the database under a key that this one does not have. */
  get isBehind(): boolean {
    const id = this.toldId.get() ?? this.seenId
    return !!id && id !== this.current?.wrapped.id
  }

  /** Takes note of the key that is on disk. */
  see(wrapped: WrappedKey | undefined): void {
    const id = wrapped?.id ?? ''
    if (id !== this.seenId && this.toldId.get() !== id) this.toldId.set(undefined)
    this.seenId = id
  }

  get isEncrypting(): boolean {
    return this.encryption !== undefined
  }

  /** The last key in use, if the next page can be trusted to open it, whoever logs in. */
  get lasting(): WrappedKey | undefined {
    return this.encryption?.isFixed && !this.isReplaced ? this.current?.wrapped : undefined
  }

  get isChanging(): boolean {
    return this.next !== undefined
  }

  /** For reading what is under a key. Unwrapping one takes time, so it interrupts the transaction. */
  cipherFor(wrapped: WrappedKey | undefined): Cipher | undefined {
    const { encryption, current } = this
    if (!wrapped) return undefined
    if (current?.wrapped.id === wrapped.id) return current.cipher
    if (!encryption)
      throw new DepotError('WRONG_KEY', 'The database is encrypted. Pass the option encryption to persist.')
    throw new Interruption(async () => {
      this.isReplaced = true
      this.current = await encryption.unwrapKey(wrapped)
      this.isReplaced = false
    })
  }

  /** Whether what is under `wrapped` has to be written anew, under another key. */
  mustChange(wrapped: WrappedKey | undefined): boolean {
    return this.isChanging || (this.isEncrypting && !wrapped)
  }

  /** The key for a new snapshot of what is under `wrapped`. */
  keyFor(wrapped: WrappedKey | undefined): DatabaseKey | undefined {
    if (this.next) return this.next.key
    if (wrapped) return this.current
    const { encryption } = this
    if (encryption) throw new Interruption(() => this.prepare(encryption))
    return undefined
  }

  /** Makes the next key, unless the change is cancelled meanwhile. */
  async prepare(encryption: Encryption): Promise<void> {
    const { changes } = this
    const key = await encryption.createKey()
    if (changes === this.changes) this.next = { key, encryption }
  }

  /** A snapshot under this key is on disk. `wasInUse` says that other tabs may have known the database before. */
  confirm(wrapped: WrappedKey | undefined, wasInUse: boolean): void {
    const { next } = this
    this.see(wrapped)
    if (!next || next.key.wrapped !== wrapped) return
    if (wasInUse) this.toldId.set(wrapped.id)
    this.current = next.key
    this.isReplaced = false
    this.encryption = next.encryption
    this.next = undefined
  }

  cancelChange(): void {
    this.changes++
    this.next = undefined
  }
}
