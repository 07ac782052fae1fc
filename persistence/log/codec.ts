import type { Disk } from '../database/disk.js'
import { fileIdsIn, seal, unseal, verified, type Cipher, type Sealed } from '../format/records.js'
import type { Files } from './files.js'

/** Turns values into records and back, under one key. It gathers the files that the records it makes name. */
export class Codec {
  readonly named = new Set<Blob>()

  constructor(
    readonly files: Files,
    readonly cipher: Cipher | undefined,
  ) {}

  encode(value: unknown, context: string): Sealed {
    return seal(value, context, this.cipher, this.files.namer(this.named))
  }

  /** Throws `DAMAGED` for a record that is not whole, or does not belong to `context`. */
  async decode(disk: Disk, record: unknown, context: string): Promise<unknown> {
    const sealed = verified(record, context)
    const ids = fileIdsIn(sealed)
    return unseal(
      sealed,
      context,
      this.cipher,
      ids.length ? await this.files.read(disk, ids, this.cipher) : undefined,
    )
  }
}
