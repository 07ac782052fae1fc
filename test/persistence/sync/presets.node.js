// One story for every preset, in a real browser, on the server's own origin.
import { expect } from 'chai'
import { pageOn, SERVERS } from '../../servers/all.js'
import { longIt } from '../../support/tools.js'

/** Runs in the page. */
async function story() {
  const { net, open, logIn } = globalThis.app
  const seen = {}
  await logIn()
  const [mine, theirs] = [await open('mine'), await open('theirs')]
  const onServer = async () => (await theirs.refresh(), theirs.notes.find().map(({ title }) => title))

  const due = new Date('2026-03-31')
  const keys = mine.notes
    .insert(['a', 'b', 'c', 'd', 'e'].map((title) => ({ title, due, price: 9.5 })))
    .map(({ id }) => id)
  await mine.flush()
  await mine.refresh()
  seen.created = [await onServer(), mine.notes.count(), theirs.notes.count({ due, price: 9.5 })]

  mine.notes.update(keys[0], { title: 'A' })
  mine.notes.remove(keys[1])
  await mine.flush()
  seen.edited = [await onServer(), theirs.notes.count({ due, price: 9.5 })]

  theirs.notes.update(mine.notes.get(keys[2]).id, { price: 10 })
  await theirs.flush()

  mine.notes.update(keys[2], { title: 'C' })
  await mine.flush()
  seen.merged = [await onServer(), theirs.notes.findOne({ title: 'C' }).price]

  net.isOnline = false
  mine.lines.insert({ noteId: mine.notes.insert({ title: 'parent' }).id })
  const offline = await mine.flush().catch(({ code }) => code)
  net.isOnline = true
  await mine.flush()
  await theirs.refresh()
  seen.family = [offline, theirs.notes.get(theirs.lines.findOne().noteId).title]

  mine.notes.update(keys[0], { title: 'far too long for this server' })
  await mine.flush()
  seen.refused = [
    mine.notes.get(keys[0]).title,
    mine.failures().map(({ body }) => /title|23514/i.test(JSON.stringify(body))),
  ]

  await fetch('/logout')
  mine.notes.update(keys[0], { title: 'later' })
  mine.notes.remove(keys[3])
  mine.notes.insert({ title: 'new' })
  await mine.flush().catch(() => {})
  seen.lapsed = [mine.error()?.code, mine.pending(), mine.failures().length]
  await logIn()
  await mine.flush()
  seen.resumed = [await onServer(), mine.failures().length]
  return seen
}

function checkStory(seen) {
  expect(seen).to.eql({
    created: [['a', 'b', 'c', 'd', 'e'], 5, 5],
    edited: [['A', 'c', 'd', 'e'], 4],
    merged: [['A', 'C', 'd', 'e'], 10],
    family: ['OFFLINE', 'parent'],
    refused: ['A', [true]],
    lapsed: ['SIGNED_OUT', 3, 1],
    // The refused title has been fixed, so its failure has ended.
    resumed: [['later', 'C', 'e', 'parent', 'new'], 0],
  })
}

/** Runs in the page. */
async function troubles() {
  const { preset, net, open, logIn, codeOf, until } = globalThis.app
  const seen = {}
  await logIn()
  const { notes, lines, flush, failures, pending } = await open('troubles')
  const errorsOfLast = () => Object.keys(failures().at(-1)?.errors ?? {})
  const keys = notes
    .insert([1, 2, 3, 4, 5, 6, 7].map((n) => ({ title: `t${n}`, status: n === 2 ? 'held' : 'open' })))
    .map(({ id }) => id)
  lines.insert({ noteId: keys[6], qty: 1 })
  await flush()

  seen.refusals = {}
  for (const title of ['far too long for this server', 'bad', 'forbidden']) {
    notes.update(keys[0], { title })
    notes.update(keys[1], { price: title.length })
    seen.refusals[title] = {
      flush: await codeOf(flush()),
      title: notes.get(keys[0]).title,
      errors: errorsOfLast(),
    }
  }

  const query = { postgrest: { status: 'eq.open' }, odata: { $filter: "status eq 'open'" } }[preset] ?? {
    status: 'open',
  }
  let reads = 0
  const limited = preset === 'aspnet' || preset === 'rails' ? 1 : 2
  net.fault = (url) =>
    url.includes('open') && ++reads === limited
      ? new Response('', { status: 429, headers: { 'Retry-After': '1' } })
      : undefined
  const part = await open('part', { remote: { query }, pulls: false })
  await until(() => part.notes.count() === 6 && part.status() === 'idle')
  seen.part = { titles: part.notes.find().map(({ title }) => title), errors: part.errors }
  net.fault = undefined

  if (preset !== 'postgrest') {
    net.isOnline = false
    const { id } = notes.insert({ title: 'offline' })
    notes.command(id, 'close', { body: { note: 'done' }, change: { status: 'closed' } })
    notes.command(id, 'close', { change: { title: 'twice' } })
    await codeOf(flush())
    net.isOnline = true
    await flush()
    const { title, status } = notes.get(id)
    seen.commands = { title, status, refused: failures().at(-1).command, errors: errorsOfLast() }
  }

  const bytes = [0, 255, 13, 10, 65]
  const { id } = notes.insert({
    title: 'photo',
    price: 2.5,
    photo: new File([new Uint8Array(bytes)], 'a.bin'),
  })
  notes.update(keys[2], { photo: new File([new Uint8Array(bytes)], 'b.bin'), title: 'changed' })
  await flush()
  const reader = await open('reader')
  const contentOf = async (photo) => {
    if (photo.includes('/files/')) return [...new Uint8Array(await (await fetch(photo)).arrayBuffer())]
    if (photo.startsWith('\\x')) return photo.match(/[\da-f]{2}/g).map((byte) => parseInt(byte, 16))
    return [...atob(photo)].map((letter) => letter.charCodeAt(0))
  }
  seen.files = []
  for (const key of [id, keys[2]]) {
    const { title, photo } = reader.notes.get(notes.get(key).id)
    seen.files.push({ title, bytes: await contentOf(photo) })
  }

  const count = failures().length
  await fetch('/stale-token')
  notes.update(keys[3], { title: 'stale' })
  seen.stale = await codeOf(flush())
  await logIn()
  await flush()
  await reader.refresh()
  seen.afterStale = {
    newFailures: failures().length - count,
    pending: pending(),
    arrived: reader.notes.count({ title: 'stale' }),
  }
  return seen
}

function checkTroubles(name, { refusals, part, commands, files, stale, afterStale }) {
  const [preset] = SERVERS[name]
  // A check constraint of PostgreSQL does not name its column.
  const [tooLong, ...others] = Object.values(refusals)
  expect(tooLong).to.eql({ flush: 'ok', title: 't1', errors: [preset === 'postgrest' ? '' : 'title'] })
  for (const refusal of others) expect(refusal).to.eql({ flush: 'ok', title: 't1', errors: [''] })
  expect(part).to.eql({ titles: ['t1', 't3', 't4', 't5', 't6', 't7'], errors: ['SERVER'] })
  if (preset !== 'postgrest')
    expect(commands).to.eql({ title: 'offline', status: 'closed', refused: { name: 'close' }, errors: [''] })
  expect(files).to.eql(['photo', 'changed'].map((title) => ({ title, bytes: [0, 255, 13, 10, 65] })))
  // Some have no token, and Spring's refusal brings a new one.
  expect(stale).to.equal(['spring', 'postgrest', 'odata'].includes(preset) ? 'ok' : 'SIGNED_OUT')
  expect(afterStale).to.eql({ newFailures: 0, pending: 0, arrived: 1 })
}

describe('a preset', () => {
  for (const name of Object.keys(SERVERS)) {
    const test = name === 'Web API 2 stand-in with $id' ? it : longIt
    test(`on the ${name} creates, edits, removes, pages, and outlasts a refusal and a lapse`, async function () {
      checkStory(await (await pageOn(this, name)).evaluate(story))
    })
    test(`on the ${name} has field errors, a query, a rate limit, commands, files and a stale token`, async function () {
      checkTroubles(name, await (await pageOn(this, name)).evaluate(troubles))
    })
  }
})
