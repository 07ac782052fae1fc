// Makes a simulation repeat from its seed. IndexedDB and the servers are real, but nothing that they answer
// reaches the page until all of them have come to rest. The answers then arrive one at a time, on a fake
// clock, after delays drawn from the seed. So do timers, messages between tabs, and locks.
import FakeTimers from '@sinonjs/fake-timers'
import { later, nextTask, randomness, stub } from './tools.js'

const LONGEST_DELAY = 4
let current

export const isTimingControlled = () => !!current

/** Runs real asynchronous work. In a simulation, it starts and ends when the seed says. */
export const timed = (name, work) => (current ? current.perform(name, work) : work())

/** Runs `simulation` under control. Resolves to the trace: every event, with its time. */
export async function withControlledTiming(seed, simulation) {
  const timing = new Timing(seed)
  later(() => timing.stop())
  const driving = timing.drive()
  try {
    await Promise.race([simulation(), driving])
  } finally {
    await timing.stop()
  }
  return timing.trace
}

class Timing {
  trace = []
  #random
  #clock
  #restores
  /** Real work in flight, and what has come of it since the last event. */
  #running = 0
  #finished = []
  #lastId = 0
  #wake = () => {}
  #isStopped = false

  constructor(seed) {
    const chance = randomness(seed + 2000)
    this.#random = randomness(seed + 3000)
    this.#clock = FakeTimers.install({
      now: Date.UTC(2026, 0, 1),
      toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'],
      shouldClearNativeTimers: true,
    })
    this.#restores = [
      stub(Math, 'random', () => chance.next),
      stub(crypto, 'getRandomValues', () => (array) => {
        new Uint8Array(array.buffer, array.byteOffset, array.byteLength).forEach((_byte, i, bytes) => {
          bytes[i] = chance.below(256)
        })
        return array
      }),
      this.#holdEvents(IDBFactory.prototype, 'open', ['success', 'error']),
      this.#holdEvents(IDBDatabase.prototype, 'transaction', ['complete', 'abort']),
      this.#holdResult(Response.prototype, 'text'),
      this.#holdResult(Response.prototype, 'json'),
      this.#holdResult(Blob.prototype, 'arrayBuffer'),
      this.#holdMessages(),
      ...(navigator.locks ? [this.#holdLocks()] : []),
    ]
    current = this
  }

  async drive() {
    for (let idle = 0; !this.#isStopped;) {
      await this.#rest()
      if (this.#isStopped) return
      for (const { name, deliver } of this.#takeFinished()) this.#schedule(name, deliver)
      idle = this.#clock.countTimers() ? 0 : idle + 1
      if (idle > 1000) throw new Error('The simulation waits for something that will never happen.')
      this.#clock.next()
    }
  }

  /** Gives the page back its own timing, with the timers that are still set. */
  async stop() {
    if (this.#isStopped) return
    this.#isStopped = true
    await this.#rest()
    current = undefined
    for (const restore of this.#restores) restore()
    for (const { deliver } of this.#takeFinished()) deliver()
    this.#clock.tick(LONGEST_DELAY)
    this.#clock.uninstall()
  }

  async perform(name, work) {
    await new Promise((resolve) => this.#schedule(`${name} starts`, resolve))
    const finish = this.#begin(name)
    return new Promise((resolve, reject) =>
      work().then(
        (result) => finish(() => resolve(result)),
        (error) => finish(() => reject(error)),
      ),
    )
  }

  async #rest() {
    do {
      if (this.#running) await new Promise((resolve) => (this.#wake = chain(this.#wake, resolve)))
      await nextTask()
    } while (this.#running)
  }

  #takeFinished() {
    return this.#finished.splice(0).sort((a, b) => a.id - b.id)
  }

  #schedule(name, deliver) {
    setTimeout(() => {
      this.trace.push(`${Date.now()} ${name}`)
      deliver()
    }, this.#random.below(LONGEST_DELAY))
  }

  /** Returns the function that ends the work, with how to tell the page. */
  #begin(name) {
    const id = ++this.#lastId
    this.#running++
    return (deliver) => {
      this.#finished.push({ id, name, deliver })
      if (--this.#running) return
      this.#wake()
      this.#wake = () => {}
    }
  }

  #holdEvents(owner, method, types) {
    const begin = () => this.#begin(method)
    return stub(
      owner,
      method,
      (original) =>
        function (...args) {
          const target = original.apply(this, args)
          const finish = begin()
          const hold = (event) => {
            if (event.target !== target || !event.isTrusted) return
            event.stopImmediatePropagation()
            event.preventDefault()
            finish(() => target.dispatchEvent(new Event(event.type)))
          }
          for (const type of types) target.addEventListener(type, hold)
          return target
        },
    )
  }

  #holdResult(owner, method) {
    return stub(
      owner,
      method,
      (original) =>
        function () {
          return timed(method, () => original.call(this))
        },
    )
  }

  #holdMessages() {
    const open = new Set()
    const schedule = (deliver) => this.#schedule('message', deliver)
    return stub(
      globalThis,
      'BroadcastChannel',
      (Original) =>
        class extends Original {
          constructor(name) {
            super(name)
            open.add(this)
          }
          postMessage(data) {
            for (const other of open) {
              if (other === this || other.name !== this.name) continue
              schedule(() => open.has(other) && other.dispatchEvent(new MessageEvent('message', { data })))
            }
          }
          close() {
            open.delete(this)
            super.close()
          }
        },
    )
  }

  /** Grants locks in the order asked, as a browser does. */
  #holdLocks() {
    const queues = new Map()
    const asked = new Set()
    const query = stub(navigator.locks, 'query', () => async () => ({ held: [...asked] }))
    const request = stub(navigator.locks, 'request', () => (name, { signal }, work) => {
      const lock = { name }
      asked.add(lock)
      return new Promise((resolve, reject) => {
        const giveUp = () => reject(signal.reason)
        signal.addEventListener('abort', giveUp)
        const hold = async () => {
          await new Promise((granted) => this.#schedule('lock', granted))
          signal.removeEventListener('abort', giveUp)
          signal.throwIfAborted()
          return work()
        }
        queues.set(name, (queues.get(name) ?? Promise.resolve()).then(hold).then(resolve, reject))
      }).finally(() => asked.delete(lock))
    })
    return () => (query(), request())
  }
}

const chain = (first, second) => () => (first(), second())
