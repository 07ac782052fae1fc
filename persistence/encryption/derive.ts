// Turns the app's key or password into the key that wraps the database's own.
import { hkdf } from '@noble/hashes/hkdf.js'
import { pbkdf2Async } from '@noble/hashes/pbkdf2.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { bytesOf } from '../../src/data/equal.js'
import { badArgument } from '../../src/errors.js'

/** OWASP's figure for PBKDF2 with SHA-256. */
export const ITERATIONS = 600_000
const KEY_BYTES = 32
const SHORTEST_KEY_BYTES = 16

type Bytes = Uint8Array<ArrayBuffer>

export async function fromPassword(password: unknown, salt: Bytes, iterations: number): Promise<Uint8Array> {
  if (typeof password !== 'string' || !password)
    throw badArgument("encrypt's password", 'text, and not empty')
  // Keyboards differ in whether they compose an accent with its letter.
  const bytes = new TextEncoder().encode(password.normalize('NFC'))
  const subtle = crypto.subtle as SubtleCrypto | undefined
  // Pages on plain http have no WebCrypto.
  if (!subtle) return pbkdf2Async(sha256, bytes, salt, { c: iterations, dkLen: KEY_BYTES })
  const material = await subtle.importKey('raw', bytes, 'PBKDF2', false, ['deriveBits'])
  return new Uint8Array(
    await subtle.deriveBits({ name: 'PBKDF2', hash: 'SHA-256', salt, iterations }, material, KEY_BYTES * 8),
  )
}

export async function fromKey(key: unknown, salt: Bytes): Promise<Uint8Array> {
  const material = await materialOf(key, salt)
  if (material && material.length >= SHORTEST_KEY_BYTES)
    return hkdf(sha256, material, salt, undefined, KEY_BYTES)
  throw badArgument(
    "encrypt's key",
    'at least 16 random bytes, or an AES-GCM CryptoKey that may encrypt. For text, use password',
  )
}

async function materialOf(key: unknown, salt: Bytes): Promise<Uint8Array | undefined> {
  if (ArrayBuffer.isView(key)) return bytesOf(key)
  if (key instanceof ArrayBuffer) return new Uint8Array(key)
  const { algorithm, usages } = (key ?? {}) as Partial<CryptoKey>
  if (algorithm?.name !== 'AES-GCM' || !usages?.includes('encrypt')) return undefined
  // A key that cannot be exported still gives secret bytes, the same each time, for one random salt.
  return new Uint8Array(
    await crypto.subtle.encrypt({ name: 'AES-GCM', iv: salt }, key as CryptoKey, new Uint8Array(KEY_BYTES)),
  )
}
