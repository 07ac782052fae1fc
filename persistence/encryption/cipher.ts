import { xchacha20poly1305 } from '@noble/ciphers/chacha.js'
import { joinBytes } from '../format/bytes.js'
import type { Cipher } from '../format/records.js'

/** Long enough to be drawn at random for every record. */
const NONCE_BYTES = 24

export function randomBytes(count: number): Uint8Array<ArrayBuffer> {
  return crypto.getRandomValues(new Uint8Array(count))
}

/** WebCrypto would not do: a transaction cannot wait for it, nor can a page that is leaving. */
export function cipherOf(key: Uint8Array): Cipher {
  const box = (nonce: Uint8Array, context: string): ReturnType<typeof xchacha20poly1305> =>
    xchacha20poly1305(key, nonce, new TextEncoder().encode(context))
  return {
    encrypt(bytes, context) {
      const nonce = randomBytes(NONCE_BYTES)
      return joinBytes([nonce, box(nonce, context).encrypt(bytes)])
    },
    decrypt: (bytes, context) =>
      box(bytes.subarray(0, NONCE_BYTES), context).decrypt(bytes.subarray(NONCE_BYTES)),
  }
}
