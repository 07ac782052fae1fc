import { randomId } from '../../src/data/random-id.js'
import type { Connection } from '../database/connection.js'
import { sleep } from '../timer.js'

const LEASE_MS = 4000
const RENEW_MS = 1000
const POLL_MS = 250

type Work = (signal: AbortSignal) => Promise<void>

/** Runs `work` while no other tab does. When a tab closes, its lock passes on. */
export async function exclusively(
  name: string,
  connection: Connection,
  signal: AbortSignal,
  work: Work,
): Promise<void> {
  const locks = navigator.locks as LockManager | undefined
  if (locks) await locks.request(`knockout-depot:${name}`, { signal }, () => work(signal))
  else await withLease(connection, signal, work)
}

/** Pages on plain http have no Web Locks. They take a lease in the database, which runs out unless renewed. */
async function withLease(connection: Connection, signal: AbortSignal, work: Work): Promise<void> {
  const owner = randomId()
  const claim = (ms: number): Promise<boolean> =>
    connection.transact(async (disk) => {
      const lease = await disk.readLease()
      // A lease that ends too far ahead was taken before the clock was set back.
      const isTaken =
        lease && lease.owner !== owner && lease.until > Date.now() && lease.until <= Date.now() + LEASE_MS
      if (!isTaken) await disk.writeLease({ owner, until: Date.now() + ms })
      return !isTaken
    })

  while (!(await claim(LEASE_MS))) await sleep(POLL_MS, signal)
  const held = new AbortController()
  const letGo = (): void => held.abort()
  signal.addEventListener('abort', letGo)
  const renewing = setInterval(
    () => void claim(LEASE_MS).then((isHeld) => isHeld || letGo(), letGo),
    RENEW_MS,
  )
  try {
    signal.throwIfAborted()
    await work(held.signal)
  } finally {
    clearInterval(renewing)
    signal.removeEventListener('abort', letGo)
    await claim(0).catch(() => undefined)
  }
}
