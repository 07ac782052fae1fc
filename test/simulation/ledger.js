// The simulation's oracle. It notes every edit as the app made it, and accounts for each from the server's own log.
import { expect } from 'chai'
import { TABLES } from '../support/shop-app.js'

const FIELDS = ['a', 'b', 'status', 'orderId', 'photo']
/** The "field" that an insert and a removal write. */
const EXISTS = 'exists'

/** A file is known by its name, since a reload makes another object of it. The server has that name in base64. */
const contents = { get: (file) => file?.name && btoa(file.name) }

const hasPart = (doc, sku) => !!doc.parts?.some((part) => part.sku === sku)

/** A document is known by its name, since its key changes. */
function editsIn({ before, after, command }) {
  if (command) return [{ name: after.name, field: `command ${command.body.step}`, to: true, command }]
  const { name } = after ?? before
  if (!before || !after) return [{ name, field: EXISTS, from: !after, to: !!after, doc: after }]

  const skus = [...(before.parts ?? []), ...(after.parts ?? [])].map(({ sku }) => sku)
  const parts = skus.filter((sku) => hasPart(before, sku) !== hasPart(after, sku))
  if (parts.length)
    return parts.map((sku) => ({ name, field: sku, from: hasPart(before, sku), to: hasPart(after, sku) }))
  return FIELDS.filter((field) => (before[field] ?? null) !== (after[field] ?? null)).map((field) => ({
    name,
    field,
    from: before[field] ?? null,
    to: after[field] ?? null,
  }))
}

const deletionsOf = (name, log) => log.filter(({ deleted }) => deleted?.some((row) => row.name === name))
const copiesOf = (name, tables) => TABLES.flatMap((table) => tables[table]).filter((row) => row.name === name)

export class Ledger {
  #edits = []
  #apps = new Map()
  /** Edits that the app has been told of, as failures or conflicts. */
  #listed = []
  /** The name behind each key that an order has had, temporary ones included. */
  #orders = new Map()

  #isByServer

  constructor({ cascades }) {
    this.#isByServer = cascades
  }

  follow(device, app) {
    this.#apps.set(app, device)
    for (const { id, name } of app.orders.find()) this.#orders.set(id, name)
    app.store.on('commit', (commit) => {
      for (const { collection, key, after } of commit.changes)
        if (collection === 'orders' && after) this.#orders.set(key, after.name)
      if (commit.origin !== 'local' && commit.origin !== 'history') return
      for (const edit of commit.changes.flatMap(editsIn)) this.#edits.push({ ...edit, device, commit })
    })
  }

  /** Runs an undo, which takes a command back by taking it out of the queue. */
  undo({ history, sync }) {
    const queued = sync.queue().filter(({ command }) => command)
    history.undo()
    const withdrawn = queued.filter(({ id }) => !sync.queue().some((edit) => edit.id === id))
    this.#edits = this.#edits.filter(({ command }) => !withdrawn.some(({ id }) => id === command?.id))
  }

  /** Call it before a failure is taken off its list by the user. */
  noteListed() {
    for (const [{ sync, storage }, device] of this.#apps) {
      const changes = [...sync.failures(), ...storage.conflicts().flatMap((conflict) => conflict.changes)]
      for (const edit of changes.flatMap(editsIn)) this.#listed.push({ ...edit, device })
    }
  }

  check(state) {
    this.noteListed()
    const { log } = state
    for (const { stored } of log) if (stored && 'status' in stored) this.#orders.set(stored.id, stored.name)
    const keysSent = log.flatMap(({ key, body }) =>
      [key, body.id, body.orderId, body.customerId].filter((each) => each !== undefined && each !== null),
    )
    expect(
      keysSent.filter((key) => !/^\d+$/.test(key)),
      'temporary keys that were sent',
    ).to.eql([])
    expect(this.#edits.length, 'edits').to.be.above(20)
    const faults = [
      ...this.#partsAmiss(state),
      ...this.#storedTwice(state).map((name) => [name, 'was stored twice']),
      ...this.#lost(state).map(({ device, name, field, to }) => [name, `lost ${field} = ${to} of ${device}`]),
      ...this.#unasked(log).map(([name, write]) => [name, `got ${write}, unasked or out of order`]),
    ]
    if (faults.length)
      expect.fail(faults.map(([name, fault]) => `${name} ${fault}\n${this.#storyOf(name, log)}`).join('\n'))
  }

  /** Each part that is added has a name of its own. No order has one twice, and none is sent with a temporary key. */
  #partsAmiss({ log }) {
    return log.flatMap(({ stored, body }) => {
      const skus = stored?.parts?.map(({ sku }) => sku) ?? []
      const hasTemporaryKey = body.parts?.some(({ id = 0 }) => typeof id !== 'number')
      return new Set(skus).size < skus.length || hasTemporaryKey
        ? [[stored?.name, `got the parts ${JSON.stringify(body.parts)}`]]
        : []
    })
  }

  #storyOf(name, log) {
    const own = (list) => list.filter((edit) => edit.name === name)
    const tell = ({ device, field, from, to }) => `${device}: ${field} from ${from} to ${to}`
    const concerns = ({ stored, body, deleted = [] }) =>
      [stored, body, ...deleted].some((row) => row?.name === name)
    return [
      ...own(this.#edits).map((edit) => `made by ${tell(edit)}, as ${edit.commit.origin}`),
      ...new Set(own(this.#listed).map((edit) => `listed on ${tell(edit)}`)),
      ...log
        .filter(concerns)
        .map(
          ({ session, method, key = '', body, status }) =>
            `${session}: ${method} ${key} ${JSON.stringify(body)} ${status}`,
        ),
    ]
      .map((line) => `  ${line}`)
      .join('\n')
  }

  #isSame(field, a = null, b = null) {
    if (field === 'photo') return (contents.get(a) ?? a) === (contents.get(b) ?? b)
    return field === 'orderId' ? this.#orders.get(a) === this.#orders.get(b) : a === b
  }

  /** Each insert is stored once at most, and a document is inserted again only after it has been removed. */
  #storedTwice({ log, ...tables }) {
    const posts = log.filter(({ method, stored, command }) => method === 'POST' && stored && !command)
    const names = new Set(posts.map(({ stored }) => stored.name))
    return [...names].filter((name) => {
      const inserts = this.#edits.filter((edit) => edit.name === name && edit.field === EXISTS && edit.to)

      // After a removal, two users may each make it again from what they hold.
      return (
        posts.filter(({ stored }) => stored.name === name).length > inserts.length ||
        (copiesOf(name, tables).length > 1 && !deletionsOf(name, log).length)
      )
    })
  }

  #lost({ log, ...tables }) {
    const wasEverStored = (name, field, value) =>
      !value || log.some(({ stored }) => stored?.name === name && stored[field] === value)
    const hasArrived = ({ device, name, field, to, doc }) => {
      if (field.startsWith('part'))
        return to
          ? log.some(({ stored }) => stored?.name === name && hasPart(stored, field))
          : !copiesOf(name, tables).some((row) => hasPart(row, field))
      // If its reply was lost, somebody else's closing is as good as its own.
      if (field.startsWith('command'))
        return log.some(
          ({ stored, body }) =>
            stored?.name === name && (`command ${body.step}` === field || stored.status === 'closed'),
        )
      // An insert that follows a refused removal is an update.
      if (field === EXISTS && to && copiesOf(name, tables).length && !deletionsOf(name, log).length)
        return ['a', 'b'].every((each) => wasEverStored(name, each, doc[each]))
      if (field === EXISTS && !to) return deletionsOf(name, log).some(({ session }) => session === device)
      const isIt = ({ method, body, command }) =>
        field === EXISTS
          ? method === 'POST' && !command
          : (field in body || (method === 'POST' && !command)) && this.#isSame(field, body[field], to)
      return log.some((write) => write.stored?.name === name && write.session === device && isIt(write))
    }
    // Another tab may have pulled the same value first.
    const isOnServer = ({ name, field, to }) =>
      copiesOf(name, tables).some((row) => field in row && this.#isSame(field, row[field], to))
    const isListed = (edit) =>
      this.#listed.some(({ device, name, field, to, doc }) => {
        if (device !== edit.device || name !== edit.name) return false
        return field === edit.field
          ? this.#isSame(field, to, edit.to)
          : !!doc && edit.field !== EXISTS && this.#isSame(edit.field, doc[edit.field], edit.to)
      })
    const isRemoval = ({ field, to }) => field === EXISTS && !to
    // A removal has nothing left to do if the other device's came first, or if the document was never stored.
    const isDone = ({ name }) => deletionsOf(name, log).length > 0 || !copiesOf(name, tables).length
    // A cascade falls with the removal that caused it. With `byServer`, that one is all that the user asks for.
    const isSettledByCause = (edit) => {
      const cause = this.#edits.findLast(({ commit }) => commit === edit.commit)
      return isRemoval(cause) && (isListed(cause) || (this.#isByServer && isDone(cause)))
    }
    const isAccounted = (edit) =>
      hasArrived(edit) || isOnServer(edit) || isListed(edit) || (isRemoval(edit) && isSettledByCause(edit))

    let unsent = []
    for (const edit of this.#edits) {
      const isOfDocument = (other) => other.device === edit.device && other.name === edit.name
      const last = unsent.findLast((other) => isOfDocument(other) && other.field === edit.field)
      const isUndo = edit.commit.origin === 'history' && last && this.#isSame(edit.field, last.from, edit.to)
      // The undo of an insert removes the document, with what another tab has written to it.
      const isGone = isRemoval(edit) && !copiesOf(edit.name, tables).length
      // An undo takes an edit back, and a later edit that is accounted for overwrites those before it.
      const isOverwritten = (other) =>
        isUndo
          ? other === last || (isGone && isOfDocument(other))
          : isAccounted(edit) &&
            isOfDocument(other) &&
            (other.field === edit.field || isRemoval(edit)) &&
            !isListed(other)
      unsent = unsent.filter((other) => !isOverwritten(other))
      if (!isUndo && !hasArrived(edit)) unsent.push(edit)
    }
    return unsent.filter((edit) => !isAccounted(edit) && !(isRemoval(edit) && isDone(edit)))
  }

  /** The updates of each device arrive in the order in which it made them. A repeat of the last one changes nothing. */
  #unasked(log) {
    const reached = new Map()
    return log.flatMap(({ method, session, stored, body }) => {
      if (method !== 'PATCH' || !stored) return []
      return Object.keys(body)
        .filter((field) => field !== 'parts')
        .flatMap((field) => {
          const place = JSON.stringify([session, stored.name, field])
          const writes = (edit) =>
            edit.field === field
              ? this.#isSame(field, edit.to, body[field])
              : !!edit.doc && this.#isSame(field, edit.doc[field], body[field])
          const position = this.#edits.findIndex(
            (edit, i) =>
              i >= (reached.get(place) ?? 0) &&
              edit.device === session &&
              edit.name === stored.name &&
              writes(edit),
          )
          reached.set(place, Math.max(position, 0))
          return position < 0 ? [[stored.name, `${field} = ${body[field]}`]] : []
        })
    })
  }
}
