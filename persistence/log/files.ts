import { entryOf } from '../../src/data/objects.js'
import { randomId } from '../../src/data/random-id.js'
import type { Connection } from '../database/connection.js'
import type { Disk } from '../database/disk.js'
import { Interruption } from '../database/errors.js'
import { isDamage } from '../format/damage.js'
import { decrypt, seal, unseal, verified, type Cipher, type Sealed } from '../format/records.js'

interface FileRecord {
  readonly about: Sealed
  /** Bytes when encrypted. Otherwise a Blob, which the browser leaves on disk until somebody reads it. */
  readonly content: Blob | Uint8Array
}

interface About {
  readonly size: number
  readonly type: string
  readonly name?: string
  readonly lastModified?: number
}

/** A larger file is handed to IndexedDB without being read into memory first. */
const LARGEST_COPY = 256 * 2 ** 20

/** The Blobs in the data. Each is stored once, in a record of its own, and other records name it by its id. */
export class Files {
  /** The files of the last attempt to write, until it is known to have succeeded. */
  private suspects = new Map<Blob, FileRecord>()
  private readonly ids = new WeakMap<Blob, string>()
  private readonly byId = new Map<string, WeakRef<Blob>>()
  /** Content that will stay readable. A File from an input does not, once the user has changed it. */
  private readonly copies = new WeakMap<Blob, Blob>()
  /** Content that has been read for encrypting. */
  private readonly bytes = new Map<Blob, Uint8Array>()
  private readonly stored = new WeakSet<Blob>()
  private readonly unstorable = new WeakSet<Blob>()
  /** How many files have proved unstorable or missing. */
  faults = 0

  /** Whether there has been any file at all. Most databases have none, and skip the search for them. */
  get areInUse(): boolean {
    return this.byId.size > 0
  }

  readonly isUnstorable = (file: Blob): boolean => this.unstorable.has(file)

  /** Returns the function that names a file in a record, and adds it to `named`. */
  namer(named: Set<Blob>): (file: Blob) => string | null {
    return (file) => {
      if (this.unstorable.has(file)) return null
      named.add(file)
      return this.idOf(file)
    }
  }

  /** Takes note of a Blob that came from IndexedDB. */
  trust(file: Blob): void {
    this.copies.set(file, file)
  }

  /** The Blobs for some ids. One whose record is missing is an empty stand-in, which counts as unstorable. */
  async read(disk: Disk, ids: readonly string[], cipher: Cipher | undefined): Promise<Map<string, Blob>> {
    const found = new Map<string, Blob | undefined>(ids.map((id) => [id, this.byId.get(id)?.deref()]))
    const unknown = [...found.keys()].filter((id) => !found.get(id))
    const records = unknown.length ? await disk.readFiles(unknown) : []
    unknown.forEach((id, i) => found.set(id, this.revive(id, records[i], cipher) ?? this.standIn()))
    return found as Map<string, Blob>
  }

  /** The Blob in a file's record, if that is whole. */
  revive(id: string, record: unknown, cipher: Cipher | undefined): Blob | undefined {
    const context = `file ${id}`
    const known = this.byId.get(id)?.deref()
    if (known) return known
    const { about, content } = (record ?? {}) as Partial<FileRecord>
    try {
      const { size, name, ...options } = unseal(verified(about, context), context, cipher) as About
      const part = cipher ? decrypt(cipher, content as Uint8Array, `${context} content`) : (content as Blob)
      const file = name === undefined ? new Blob([part], options) : new File([part], name, options)
      if (file.size !== size) return undefined
      this.remember(file, id)
      this.trust(file)
      return file
    } catch (error) {
      if (isDamage(error)) return undefined
      throw error
    }
  }

  /** Stores those of the files that the disk lacks, or all of them under a new key. */
  async write(
    disk: Disk,
    named: ReadonlySet<Blob>,
    cipher: Cipher | undefined,
    isNewKey = false,
  ): Promise<void> {
    if (!named.size) return
    const isThere = isNewKey ? [] : await disk.hasFiles([...named].map((file) => this.idOf(file)))
    const lacking = [...named].filter((_file, i) => !isThere[i])
    const unread = lacking.filter((file) => !(cipher ? this.bytes : this.copies).has(file))
    if (unread.length) throw new Interruption(() => this.prepare(unread, cipher !== undefined))
    this.suspects = new Map(lacking.map((file) => [file, this.recordOf(file, cipher)]))
    for (const [file, record] of this.suspects) await disk.writeFile(this.idOf(file), record)
  }

  /** The records of files that are not on disk yet, as far as they can be made without waiting. */
  recordsAtOnce(named: ReadonlySet<Blob>, cipher: Cipher | undefined): [id: string, record: FileRecord][] {
    return [...named]
      .filter((file) => !this.stored.has(file) && (!cipher || this.bytes.has(file)))
      .map((file) => [this.idOf(file), this.recordOf(file, cipher)])
  }

  async deleteAllBut(disk: Disk, kept: ReadonlySet<Blob>): Promise<void> {
    const keptIds = new Set([...kept].map((file) => this.ids.get(file)))
    const gone = (await disk.keysOf('files')).filter((id) => !keptIds.has(id))
    if (gone.length) await disk.deleteFiles(gone)
    for (const [id, file] of this.byId) if (!file.deref()) this.byId.delete(id)
  }

  /** The last write has been committed. */
  confirm(): void {
    for (const file of this.suspects.keys()) {
      this.stored.add(file)
      this.bytes.delete(file)
    }
    this.suspects.clear()
  }

  /** After a failed write, tries each of its files alone. Returns whether any was to blame. */
  async findCulprits(connection: Connection): Promise<boolean> {
    const { suspects, faults } = this
    this.suspects = new Map()
    // Chromium writes a Blob only as it commits, so each trial has to be committed.
    const canStore = (record: unknown): Promise<boolean> =>
      connection
        .transact(async (disk) => void (await disk.writeFile('trial', record)))
        .then(
          () => true,
          () => false,
        )
    for (const [file, record] of suspects) {
      if (await canStore(record)) continue
      // If nothing at all can be stored, the fault is not the file's.
      if (!(await canStore(null))) break
      if (!(await canStore(record))) this.condemn(file)
    }
    if (suspects.size)
      await connection.transact(async (disk) => disk.deleteFiles(['trial'])).catch(() => undefined)
    return this.faults > faults
  }

  private async prepare(files: readonly Blob[], isForCipher: boolean): Promise<void> {
    for (const file of files) {
      try {
        if (!isForCipher && file.size > LARGEST_COPY) this.trust(file)
        else this.keep(file, await (this.copies.get(file) ?? file).arrayBuffer(), isForCipher)
      } catch {
        this.condemn(file)
      }
    }
  }

  private keep(file: Blob, content: ArrayBuffer, isForCipher: boolean): void {
    if (!this.copies.has(file)) this.copies.set(file, new Blob([content]))
    if (isForCipher) this.bytes.set(file, new Uint8Array(content))
  }

  private recordOf(file: Blob, cipher: Cipher | undefined): FileRecord {
    const context = `file ${this.idOf(file)}`
    const { type, name, lastModified } = file as Partial<File>
    const content = cipher
      ? cipher.encrypt(this.bytes.get(file) as Uint8Array, `${context} content`)
      : (this.copies.get(file) ?? file)
    const { size } = this.copies.get(file) ?? file
    return { about: seal({ size, type, name, lastModified }, context, cipher), content }
  }

  private idOf(file: Blob): string {
    return entryOf(this.ids, file, () => this.remember(file, randomId()))
  }

  private remember(file: Blob, id: string): string {
    this.ids.set(file, id)
    this.byId.set(id, new WeakRef(file))
    return id
  }

  private standIn(): Blob {
    const file = new Blob()
    this.condemn(file)
    return file
  }

  private condemn(file: Blob): void {
    this.unstorable.add(file)
    this.bytes.delete(file)
    this.faults++
  }
}
