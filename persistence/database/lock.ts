import { randomId } from '../../src/data/random-id.js'
import { sleep, unlessAborted, withEither } from '../page/timer.js'
import type { Connection } from './connection.js'

const LEASE_MS = 4000
/** A lock whose purpose begins so is only there to be seen. Nobody waits for it, so its lease can be long. */
export const ANNOUNCEMENT = 'tab '
const ANNOUNCEMENT_MS = 120_000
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

/** The rest of the purposes that begin with `ANNOUNCEMENT`, of all the pages that are open. */
export async function announced(connection: Connection): Promise<string[]> {
  const locks = navigator.locks as LockManager | undefined
  if (!locks) {
    const names = await connection.transact((disk) => disk.liveLeases(ANNOUNCEMENT))
    return names.map((name) => name.slice(ANNOUNCEMENT.length, -' lease'.length))
  }
  const { held = [], pending = [] } = await locks.query()
  const start = `knockout-depot:${ANNOUNCEMENT}`
  const end = `:${connection.name}`
  return [...held, ...pending].flatMap(({ name = '' }) =>
    name.startsWith(start) && name.endsWith(end) ? name.slice(start.length, -end.length) : [],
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
  const term = name.startsWith(ANNOUNCEMENT) ? ANNOUNCEMENT_MS : LEASE_MS
  const claim = (ms: number): Promise<boolean> =>
    connection.transact(async (disk) => {
      if (name.startsWith(ANNOUNCEMENT)) await disk.liveLeases(ANNOUNCEMENT)
      const lease = await disk.readLease(name)
      // A lease that ends too far ahead was taken before the clock was set back.
      const isTaken =
        lease && lease.owner !== owner && lease.until > Date.now() && lease.until <= Date.now() + term
      if (!isTaken) await disk.writeLease(name, { owner, until: Date.now() + ms })
      return !isTaken
    })

  while (!(await claim(term))) await sleep(POLL_MS, signal)
  const lost = new AbortController()
  const lose = (): void => lost.abort()
  const renewing = setInterval(() => void claim(term).then((isHeld) => isHeld || lose(), lose), term / 4)
  try {
    await withEither(signal, lost.signal, (held) => unlessAborted(work(held), held))
  } finally {
    clearInterval(renewing)
    // A page that is leaving has no time to look first.
    if (connection.isAway && !lost.signal.aborted) connection.putAtOnce('meta', [[name, { owner, until: 0 }]])
    else await claim(0).catch(() => undefined)
  }
}
