// Makes a new snapshot from what is on disk, not from memory: to convert, migrate or salvage a database.
import { randomId } from '../../src/data/random-id.js'
import type { Disk, Records } from '../database/disk.js'
import { isDamage, refuseDamage, type OnDamage } from '../format/damage.js'
import { FORMAT, isLabel, type Head, type Label, type SavedCommits } from '../format/records.js'
import {
  CHECKPOINTS,
  chunksOf,
  collectionOf,
  documentsSpace,
  imageOf,
  OUTBOX,
  STATE,
  type Image,
} from '../format/spaces.js'
import { filesIn } from '../format/values.js'
import { rebuildOutbox } from '../replica/enqueue.js'
import type { WholeEdit } from '../replica/outbox-entry.js'
import { Outbox } from '../replica/outbox.js'
import { replayCommits } from '../replica/replay.js'
import { notYetSaved } from '../replica/replica.js'
import { Spaces } from '../replica/spaces.js'
import { Codec } from './codec.js'
import { withSaved } from './entries.js'
import type { Files } from './files.js'
import { readFormat1 } from './format-1.js'
import { convertOutbox } from './format-2.js'
import type { Keyring } from './keyring.js'
import { numbersOf } from './log.js'
import { unpark } from './parking.js'
import { decodeHead, readContent, writeSnapshot } from './snapshot.js'

/** How many documents, state values and queued edits were kept, and how many values or saves were lost. */
export interface Salvaged {
  readonly kept: number
  readonly lost: number
}

interface Found {
  readonly image: Image
  readonly saved: SavedCommits
}

export class Rewriter {
  /**
   * A migration that makes or clones a file interrupts its transaction, to have that file read. The next one must find
   * the same file, so the result is kept for as long as the database has not changed.
   */
  private migrated: { of: string; image: Image } | undefined
  constructor(
    private readonly keyring: Keyring,
    private readonly files: Files,
    private readonly version: number,
    private readonly migrate: (image: Image, from: number) => Image,
  ) {}

  isNeededFor(label: Label): boolean {
    return label.format < FORMAT || label.version < this.version
  }

  /** Brings the database to this format and this version of the app. */
  async upgrade(disk: Disk, label: Label, parked: Records): Promise<void> {
    const codec = new Codec(this.files, this.keyring.cipherFor(label.key))
    const head = label.format === 1 ? label : decodeHead(label, this.keyring)
    const found = await this.read(disk, head, codec, refuseDamage)
    // What a tab parked is in the old version's terms, so it goes in first.
    const { commits } = await unpark(disk, parked, { label, saved: found.saved, ownTab: '' }, codec)
    const outbox = new Outbox(new Spaces(found.image))
    replayCommits(outbox, notYetSaved(commits, found.saved), 'load')
    const saved = withSaved(found.saved, numbersOf(commits))
    const of = JSON.stringify([
      label.id,
      label.version,
      label.seq,
      label.cleared,
      [...saved],
      await disk.keysOf('log'),
    ])
    if (label.version < this.version && this.migrated?.of !== of)
      this.migrated = { of, image: disk.outside(() => this.migrate(found.image, label.version)) }
    const image = this.migrated?.of === of ? this.migrated.image : found.image
    await this.write(disk, { ...label, version: this.version }, { image, saved }, codec)
    this.migrated = undefined
  }

  async salvage(disk: Disk, record: unknown): Promise<Salvaged> {
    const head = (await this.soundHead(disk, record)) ?? (await this.guessHead(disk))
    const codec = new Codec(this.files, this.keyring.cipherFor(head.key))
    let lost = 0
    const found = await this.read(disk, head, codec, (_error, count) => {
      lost += count
    })
    restoreQueued(found.image)
    found.image.delete(CHECKPOINTS)
    // Under a new id, a tab that still has what was lost puts it back.
    await this.write(disk, { ...head, id: lost ? randomId() : head.id }, found, codec)
    const counted = [...found.image].filter(
      ([space]) => collectionOf(space) ?? [STATE, OUTBOX].includes(space),
    )
    return { kept: counted.reduce((sum, [, values]) => sum + values.size, 0), lost }
  }

  private async read(disk: Disk, head: Label, codec: Codec, onDamage: OnDamage): Promise<Found> {
    const found = await (head.format === 1
      ? this.readPlain(disk, head, onDamage)
      : readSealed(disk, head as Head, codec, onDamage))
    if (head.format < FORMAT) convertOutbox(new Outbox(new Spaces(found.image)))
    return found
  }

  private async readPlain(disk: Disk, head: Label, onDamage: OnDamage): Promise<Found> {
    const chunks = await readFormat1(disk, head, onDamage)
    for (const file of filesIn(chunks)) this.files.trust(file)
    const image = imageOf(chunks)
    rebuildOutbox(image, [...(image.get(OUTBOX)?.values() ?? [])] as WholeEdit[])
    return { image, saved: new Map() }
  }

  private async write(disk: Disk, label: Label, { image, saved }: Found, codec: Codec): Promise<void> {
    // Past every entry, so that no tab takes itself to be up to date.
    const seq = Math.max(label.seq, (await disk.keysOf('log')).filter(Number.isInteger).at(-1) ?? 0) + 1
    await writeSnapshot(disk, chunksOf(image), { ...label, format: FORMAT, seq, saved }, codec, {
      isNewKey: false,
    })
  }

  private async soundHead(disk: Disk, record: unknown): Promise<Label | undefined> {
    for (const label of [record, await disk.readSpareHead()].filter(isLabel)) {
      try {
        if (label.format === 1) return label
        return decodeHead(label, this.keyring)
      } catch (error) {
        if (!isDamage(error)) throw error
      }
    }
    return undefined
  }

  /** With no head at all, the records themselves tell the format, and where the log begins. */
  private async guessHead(disk: Disk): Promise<Head> {
    const positions = await disk.keysOf('chunks')
    const [firstSeq = 1] = await disk.keysOf('log')
    const sample = (await (positions.length ? disk.readChunk(positions[0]) : disk.readEntry(firstSeq))) ?? {}
    const { seq, sum } = sample as { seq?: number; sum?: number }
    return {
      format: sum === undefined ? 1 : FORMAT,
      version: this.version,
      id: randomId(),
      cleared: '',
      seq: (positions.length ? seq : undefined) ?? firstSeq - 1,
      sizes: new Array<number>((positions.at(-1) ?? -1) + 1).fill(1),
      weight: 0,
      saved: new Map(),
    }
  }
}

async function readSealed(disk: Disk, head: Head, codec: Codec, onDamage: OnDamage): Promise<Found> {
  const { chunks, entries } = await readContent(disk, head, codec, onDamage)
  return {
    image: imageOf(chunks),
    saved: withSaved(
      head.saved,
      entries.flatMap(({ saved }) => [...saved]),
    ),
  }
}

/** A document that was lost, but has queued edits, can be made again from those. */
function restoreQueued(image: Image): void {
  const spaces = new Spaces(image)
  const edits = new Outbox(spaces).wholeEdits()
  const puts = edits.map(({ collection, key, after }) => ({ space: documentsSpace(collection), key, after }))
  spaces.write(puts.filter(({ space, key }) => !spaces.get(space, key)))
}
