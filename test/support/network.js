import { collection } from 'knockout-depot/collections'
import { rest, sync } from 'knockout-depot/sync'
import { openTab } from './storage.js'
import { isTimingControlled, timed } from './timing.js'
import { later, stub, until } from './tools.js'

const nativeFetch = fetch.bind(globalThis)
const { arrayBuffer } = Response.prototype

async function realFetch(url, init) {
  if (!isTimingControlled()) return nativeFetch(url, init)
  // An abort would race with the server, and a body with the page. So the request is made, and read whole.
  const response = await timed(init.method, async () => {
    const reply = await nativeFetch(url, { ...init, signal: undefined })
    const body = await arrayBuffer.call(reply)
    return new Response(body.byteLength ? body : null, reply)
  })
  init.signal?.throwIfAborted()
  return response
}

/** Talks to a server directly, past any injected fault. */
export async function call(method, url, body) {
  const response = await realFetch(url, {
    method,
    cache: 'no-store',
    headers: { 'Content-Type': 'application/json' },
    body: body && JSON.stringify(body),
  })
  return response.json()
}

/** A json-server of this test's own. It refuses any write that mentions "forbidden". */
export async function restServer(data = {}, { idempotent = true, reusesKeys = true } = {}) {
  const url = `/servers/rest/${Math.random().toString(36).slice(2)}`
  await call('PUT', url, { data: { items: [], lines: [], ...data }, idempotent, reusesKeys })
  return {
    url,
    list: (name = 'items') => call('GET', `${url}/${name}`),
    applied: () => call('GET', `${url}/applied`),
  }
}

export async function couchDatabase(docs = []) {
  const url = `/servers/couch/depot_test_${Math.random().toString(36).slice(2)}`
  await call('PUT', url)
  later(() => call('DELETE', url))
  const save = (list) => call('POST', `${url}/_bulk_docs`, { docs: list })
  await save(docs)
  const list = async () =>
    (await call('GET', `${url}/_all_docs?include_docs=true`)).rows
      .map(({ doc }) => doc)
      .filter(({ _id }) => _id[0] !== '_')
  const edit = async (id, fields) => save([{ ...(await list()).find(({ _id }) => _id === id), ...fields }])
  return { url, save, list, edit }
}

export const offline = () => Promise.reject(new TypeError('Failed to fetch'))

/** Records requests. While `fault` is set, it answers in the server's place, or passes on with `send()`. */
export function network() {
  const line = { requests: [], fault: undefined }
  stub(globalThis, 'fetch', () => async (url, init) => {
    const request = {
      method: init.method,
      url: new URL(url),
      headers: init.headers,
      signal: init.signal,
      body: init.body && JSON.parse(init.body),
      send: () => realFetch(url, init),
    }
    line.requests.push(request)
    const response = (await line.fault?.(request)) ?? (await request.send())
    request.status = response.status
    return response
  })
  return line
}

export function syncedOptions(remotes, { key, plugins, ...options } = {}) {
  const collections = Object.fromEntries(Object.keys(remotes).map((name) => [name, collection({ key })]))
  return { config: { collections }, plugins: { sync: sync(remotes), ...plugins }, ...options }
}

/** A tab that syncs, once its first attempt has ended. */
export async function openSynced(name, remotes, options) {
  const tab = await openTab(name, syncedOptions(remotes, options))
  await until(() => tab.sync.status() !== 'syncing')
  return tab
}

export const restItems = (server, options) => ({ items: rest({ url: `${server.url}/items`, ...options }) })
