import { randomId } from '../../src/data/random-id.js'
import { badArgument, checkOptions, DepotError, messageOf } from '../../src/errors.js'
import type { Cipher, WrappedKey } from '../format/records.js'
import type { Encryption } from '../log/keyring.js'
import { cipherOf, randomBytes } from './cipher.js'
import { fromKey, fromPassword, ITERATIONS } from './derive.js'

type Given<T> = T | PromiseLike<T> | (() => T | PromiseLike<T>)

/** Give one of the two. A function is called whenever the secret is needed. */
export interface EncryptOptions {
  key?: Given<ArrayBuffer | ArrayBufferView | CryptoKey>
  password?: Given<string>
}

/** The database's key as it is stored. Bytes are lists of numbers, since the head's label is plain JSON. */
interface Wrapped extends WrappedKey {
  readonly salt: number[]
  readonly iterations: number
  readonly key: number[]
}

/** For `persist`'s `encryption`. docs/encryption.md says what it protects, and what it does not. */
export function encrypt(options: EncryptOptions): Encryption {
  checkOptions('encrypt', options, ['key', 'password'])
  const { key, password } = options
  if ((key === undefined) === (password === undefined))
    throw badArgument("encrypt's options", 'a key or a password')

  async function wrapperFor({ salt, iterations }: Omit<Wrapped, 'id' | 'key'>): Promise<Cipher> {
    const secret = await secretOf(key ?? password)
    const saltBytes = Uint8Array.from(salt)
    return cipherOf(await (key ? fromKey(secret, saltBytes) : fromPassword(secret, saltBytes, iterations)))
  }

  return {
    isFixed: typeof (key ?? password) !== 'function',

    async createKey() {
      const about = { id: randomId(), salt: [...randomBytes(16)], iterations: ITERATIONS }
      const databaseKey = randomBytes(32)
      const wrapped: Wrapped = {
        ...about,
        key: [...(await wrapperFor(about)).encrypt(databaseKey, about.id)],
      }
      return { wrapped, cipher: cipherOf(databaseKey) }
    },

    async unwrapKey(wrapped) {
      const wrapper = await wrapperFor(wrapped as Wrapped)
      try {
        return {
          wrapped,
          cipher: cipherOf(wrapper.decrypt(Uint8Array.from((wrapped as Wrapped).key), wrapped.id)),
        }
      } catch {
        throw new DepotError(
          'WRONG_KEY',
          'The database is encrypted with another key. Pass the right key, or call clear().',
        )
      }
    },
  }
}

async function secretOf(given: unknown): Promise<unknown> {
  try {
    return await (typeof given === 'function' ? (given as () => unknown)() : given)
  } catch (cause) {
    throw new DepotError('WRONG_KEY', `The encryption key could not be obtained: ${messageOf(cause)}`, {
      cause,
    })
  }
}
