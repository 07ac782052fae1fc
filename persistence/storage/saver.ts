import { DepotError } from '../../src/errors.js'
import type { Connection } from '../database/connection.js'
import type { Disk, Records } from '../database/disk.js'
import { closed, Interruption } from '../database/errors.js'
import { FORMAT, isLabel, type Label } from '../format/records.js'
import { isData, type Op } from '../format/spaces.js'
import { filesIn } from '../format/values.js'
import type { Files } from '../log/files.js'
import type { Keyring } from '../log/keyring.js'
import { labelIn, type Log, type Position, type Reading } from '../log/log.js'
import { putsOf } from '../log/ops.js'
import { keyOfParked, nothingParked, parkedBefore, unpark, type Parked } from '../log/parking.js'
import type { Rewriter, Salvaged } from '../log/rewrite.js'
import { verifyHead } from '../log/snapshot.js'
import { Timer } from '../page/timer.js'
import { conflictOf } from '../replica/conflicts.js'
import type { Replica } from '../replica/replica.js'
import type { Lifecycle } from './lifecycle.js'
import type { Requests } from './requests.js'

const COMPACTION_PAUSE_MS = 60_000

export interface SaverParts {
  readonly connection: Connection
  readonly replica: Replica
  readonly log: Log
  readonly rewriter: Rewriter
  readonly keyring: Keyring
  readonly files: Files
  readonly lifecycle: Lifecycle
  readonly requests: Requests
  readonly version: number
}

export interface SaverListener {
  /** Whether memory may be touched now. */
  canGoOn(): boolean
  /** Another tab has cleared the database. */
  onCleared(): void
  /** Other tabs' ops, one by one. The store sees only their net change, which may be none. */
  onOps(ops: readonly Op[]): void
  onWritten(): void
  report(error: DepotError): void
}

/**
 * One save: a transaction that reads what other tabs wrote, and then writes what is unsaved. IndexedDB runs
 * such transactions in order, which makes the log's order.
 */
export class Saver {
  private readonly compactionPause = new Timer()
  private knownFileFaults = 0
  /** Ends the wait for a key or a file. */
  private stopWaiting: (() => void) | undefined

  constructor(
    private readonly parts: SaverParts,
    private readonly listener: SaverListener,
  ) {}

  /** Resolves to false if it had to be put off. */
  async save(runTasks: () => void): Promise<boolean> {
    const { connection, requests } = this.parts
    while (this.listener.canGoOn()) {
      const readsParked = requests.parked.take()
      try {
        const parked = readsParked ? await connection.readParked() : []
        const afterCommit = await connection.transact((disk) => this.transaction(disk, parked, runTasks))
        readsParked?.()
        if (await afterCommit()) return true
      } catch (error) {
        await this.recover(error)
      }
    }
    if (this.parts.lifecycle.is('closed')) throw closed()
    return false
  }

  /** For `clear()` and `close()`, which must not wait for a password that may never be given. */
  interrupt(): void {
    this.compactionPause.cancel()
    this.parts.log.postponesCompaction = false
    this.stopWaiting?.()
  }

  /** Resolves to what is left to do once it has been committed, which says whether the save is complete. */
  private async transaction(
    disk: Disk,
    parked: Records,
    runTasks: () => void,
  ): Promise<() => Promise<boolean>> {
    const { log, rewriter, requests, version } = this.parts
    const [record, entries] = await disk.readHeadAndLog(log.position?.seq)
    if (!this.listener.canGoOn()) throw new Interruption()
    if (record === undefined || isLabel(record)) this.parts.keyring.see(record?.key)
    disk.outside(() => this.noticeClear(record))

    const { clear } = requests
    if (requests.salvage && !clear) {
      if (isLabel(record) && record.format > FORMAT) await labelIn(disk, record, version)
      return this.afterRewrite(await rewriter.salvage(disk, record))
    }
    const label = clear ? undefined : await labelIn(disk, record, version)
    if (label && rewriter.isNeededFor(label)) {
      await rewriter.upgrade(disk, label, parked)
      return this.afterRewrite()
    }

    const reading = label && (await log.read(disk, label, entries))
    const about = reading && { label, saved: reading.position.saved, ownTab: this.parts.replica.tab }
    const found =
      about && parked.length
        ? await unpark(
            disk,
            parked,
            about,
            log.codecFor({ ...label, key: label.key ?? keyOfParked(parked, label) }),
          )
        : nothingParked()
    if (!this.listener.canGoOn() || clear !== requests.clear) throw new Interruption()
    disk.outside(() => {
      this.catchUp(reading, found)
      this.setAsideFiles()
      runTasks()
    })
    if (clear !== requests.clear) throw new Interruption()
    return this.write(disk, label, parked)
  }

  /** A log-out counts even if nothing else in the head can be used. */
  private noticeClear(record: unknown): void {
    const { log, requests } = this.parts
    if (!isLabel(record) || !record.cleared) return
    if (record.cleared === requests.clear) return requests.finishClear(record.cleared)
    if (requests.clear || !log.position || record.cleared === log.position.head.cleared) return
    if (record.format > 1 && record.format <= FORMAT) verifyHead(record)
    log.position = undefined
    this.listener.onCleared()
  }

  /** Brings memory up to what was read. Whatever only memory has survives a wipe. */
  private catchUp(reading: Reading | undefined, { commits: parked, outdated, unreadable }: Parked): void {
    const { log, replica, lifecycle, requests } = this.parts
    const findings = { saved: reading?.position.saved ?? new Map<string, number>(), parked }
    const isOtherDatabase = log.position !== undefined && log.position.head.id !== reading?.position.head.id
    if (isOtherDatabase && !requests.clear && !requests.snapshot.isOpen) {
      this.listener.report(
        new DepotError('WIPED', 'The browser removed the database. It is being restored from memory.'),
      )
    }

    lifecycle.send('read')
    if (!reading) {
      if (!replica.isLoaded) replica.replace(findings, replica.spaces.expect(true), false)
      requests.snapshot.ask()
    } else if (reading.content) {
      const keepsExtras = isOtherDatabase || requests.snapshot.isOpen
      if (replica.replace(findings, reading.content, keepsExtras)) requests.snapshot.ask()
    } else if (reading.ops?.length || parked.length || reading.position.seq !== log.position?.seq) {
      const { ops = [] } = reading
      this.listener.onOps(ops)
      replica.follow(findings, () => putsOf(ops, (space, key) => replica.spaces.get(space, key)))
    }
    log.position = reading?.position ?? log.position
    lifecycle.send('loaded')

    replica.write(outdated.flatMap(({ changes }) => conflictOf('outdated', changes)))
    if (!unreadable) return
    this.listener.report(
      new DepotError('DAMAGED', 'The last edits of a tab that has closed cannot be read, and are lost.'),
    )
  }

  private setAsideFiles(): void {
    const { files, replica } = this.parts
    if (!files.faults) return
    // An unstorable file comes back when the app writes it again, or undoes its way to it.
    const written = replica.unsaved.flatMap(({ changes }) => changes.filter(({ space }) => isData(space)))
    const isDue = files.faults > this.knownFileFaults || [...filesIn(written)].some(files.isUnstorable)
    this.knownFileFaults = files.faults
    if (isDue) replica.setAside(files.isUnstorable)
  }

  private async write(
    disk: Disk,
    label: Label | undefined,
    parked: Records,
  ): Promise<() => Promise<boolean>> {
    const { connection, log, replica, keyring, files, requests } = this.parts
    const { clear } = requests
    const commits = [...replica.unsaved]
    const tookSnapshot = requests.snapshot.take()
    const needsKey = keyring.mustChange(label?.key) && !this.canDoWithoutKey()
    let position: Position | undefined
    if (tookSnapshot || needsKey || !log.position) {
      const cleared = clear ?? label?.cleared ?? log.position?.head.cleared ?? ''
      position = await log.replace(disk, label, cleared, commits, needsKey)
    } else if (commits.length) position = await log.append(disk, log.position, commits)

    return async () => {
      requests.firstSave.take()?.()
      if (position) {
        log.position = position
        replica.confirm(commits)
        // After a log-out, a database only waits for its first key.
        keyring.confirm(position.head.key, !!label && (!!label.key || !label.cleared))
        files.confirm()
        tookSnapshot?.()
        this.listener.onWritten()
      }
      const settled = parkedBefore(parked, clear)
      await connection.deleteParked(settled)
      if (clear) await connection.eraseUnknownTables()
      if (clear) requests.finishClear(clear)
      if (settled.length < parked.length) requests.parked.ask()
      return settled.length === parked.length
    }
  }

  /** After a log-out the app may have no key to give, so an empty database waits for its first data. */
  private canDoWithoutKey(): boolean {
    const { replica, requests, keyring } = this.parts
    if (keyring.isChanging || replica.unsaved.length || (requests.firstSave.isOpen && !requests.clear))
      return false
    return replica.spaces.chunks().every(({ keys }) => !keys.length)
  }

  private afterRewrite(salvaged?: Salvaged): () => Promise<boolean> {
    const { requests, files } = this.parts
    return () => {
      files.confirm()
      requests.parked.ask()
      if (salvaged) requests.finishSalvage(salvaged, this.parts.replica.isLoaded)
      this.listener.onWritten()
      return Promise.resolve(false)
    }
  }

  /** Returns if another transaction may do better, and otherwise throws. */
  private async recover(error: unknown): Promise<void> {
    const { connection, log, files, lifecycle } = this.parts
    if (lifecycle.is('closed')) throw closed()
    if (error instanceof Interruption) {
      return new Promise((resolve, reject) => {
        this.stopWaiting = resolve
        Promise.resolve(error.prepare?.()).then(resolve, reject)
      })
    }
    const { code } = error as DepotError
    if (code === 'QUOTA' && log.wasCompacting && !log.postponesCompaction) {
      log.postponesCompaction = true
      return this.compactionPause.set(COMPACTION_PAUSE_MS, () => {
        log.postponesCompaction = false
      })
    }
    const mayBeFile = code === 'QUOTA' || code === 'STORAGE'
    if (!mayBeFile || !(await files.findCulprits(connection))) throw error
  }
}
