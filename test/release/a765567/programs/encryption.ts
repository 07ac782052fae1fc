import { createStore } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { encrypt } from 'knockout-depot/encryption'
import { persist } from 'knockout-depot/persistence'

function open(password: string) {
  const storage = persist({ name: 'diary', encryption: encrypt({ password }) })
  return createStore({ collections: { days: collection() } }, { plugins: { storage } })
}

const first = open('correct horse')
await first.ready
await first.plugins.storage.rekey(encrypt({ password: 'battery staple' }))
await open('correct horse').ready.catch(({ code }) => code) // → 'WRONG_KEY'
