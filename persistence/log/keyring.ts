import { DepotError } from '../../src/errors.js'
import { Interruption } from '../database/errors.js'
import type { Cipher, WrappedKey } from '../format/records.js'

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

  constructor(private encryption: Encryption | undefined) {}

  get isEncrypting(): boolean {
    return this.encryption !== undefined
  }

  /** The last key in use, if the next page can be trusted to open it, whoever logs in. */
  get lasting(): WrappedKey | undefined {
    return this.encryption?.isFixed ? this.current?.wrapped : undefined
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
      throw new DepotError('WRONG_KEY', 'The database is encrypted. Give persist its encryption.')
    throw new Interruption(async () => {
      this.current = await encryption.unwrapKey(wrapped)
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

  async prepare(encryption: Encryption): Promise<void> {
    this.next = { key: await encryption.createKey(), encryption }
  }

  /** A snapshot under this key is on disk. */
  confirm(wrapped: WrappedKey | undefined): void {
    const { next } = this
    if (!next || next.key.wrapped !== wrapped) return
    this.current = next.key
    this.encryption = next.encryption
    this.next = undefined
  }

  cancelChange(): void {
    this.next = undefined
  }
}
