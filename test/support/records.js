// Reads and forges records in the current format, through the product's own codec.
import { contextOf, seal, unseal } from '../../dist/esm/persistence/format/records.js'

const ANY_FILE = { get: (id) => `file ${id}` }

/** A record with its packed value spelled out. One that is encrypted or spoiled is left as it is. */
export function decoded(record) {
  if (!record?.bytes || !record.attachments) return record
  try {
    const label = 'format' in record ? JSON.parse(contextOf(record)) : { seq: record.seq }
    return { ...label, ...unseal(record, '', undefined, ANY_FILE) }
  } catch {
    return record
  }
}

/** A log entry with a good checksum. */
export function logEntry(seq, ops) {
  return { seq, ...seal({ weight: 0, ops, saved: new Map() }, `log entry ${seq}`) }
}

/** A record with one bit of its bytes flipped. */
export function spoiled(record, position = record.bytes.length >> 1) {
  const bytes = record.bytes.slice()
  bytes[position] ^= 1
  return { ...record, bytes }
}
