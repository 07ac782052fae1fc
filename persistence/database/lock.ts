import { randomId } from '../../src/data/random-id.js'
import { sleep, unlessAborted, withEither } from '../page/timer.js'
import type { Connection } from './connection.js'

const LEASE_MS = 4000
const RENEW_MS = 1000
const POLL_MS = 250

type Work = (signal: AbortSignal) => Promise<void>

/** Runs `work` while no other tab does. The lock passes on as soon as `signal` is aborted, or the tab closes. */
export async function exclusively(
  connection: Connection,
  purpose: string,
  signal: AbortSignal,
  work: Work,
): Promise<void> {
  const locks = navigator.locks as LockManager | undefined
  if (!locks) return withLease(connection, `${purpose} lease`, signal, work)
  await locks.request(`knockout-depot:${purpose}:${connection.name}`, { signal }, () =>
    unlessAborted(work(signal), signal),
  )
}

/** Pages on plain http have no Web Locks. They take a lease in the database, which runs out unless renewed. */
async function withLease(
  connection: Connection,
  name: string,
  signal: AbortSignal,
  work: Work,
): Promise<void> {
  const owner = randomId()
  const claim = (ms: number): Promise<boolean> =>
    connection.transact(async (disk) => {
      const lease = await disk.readLease(name)
      // A lease that ends too far ahead was taken before the clock was set back.
      const isTaken =
        lease && lease.owner !== owner && lease.until > Date.now() && lease.until <= Date.now() + LEASE_MS
      if (!isTaken) await disk.writeLease(name, { owner, until: Date.now() + ms })
      return !isTaken
    })

  while (!(await claim(LEASE_MS))) await sleep(POLL_MS, signal)
  const lost = new AbortController()
  const lose = (): void => lost.abort()
  const renewing = setInterval(() => void claim(LEASE_MS).then((isHeld) => isHeld || lose(), lose), RENEW_MS)
  try {
    await withEither(signal, lost.signal, (held) => unlessAborted(work(held), held))
  } finally {
    clearInterval(renewing)
    // A page that is leaving has no time to look first.
    if (connection.isAway && !lost.signal.aborted) connection.putAtOnce('meta', [[name, { owner, until: 0 }]])
    else await claim(0).catch(() => undefined)
  }
}
