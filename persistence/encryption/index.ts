export type { Encryption } from '../log/keyring.js'
export { encrypt, type EncryptOptions } from './encrypt.js'
