import { isPlain, type Dictionary } from '../../../src/data/objects.js'
import { unlessThrown } from '../../../src/errors.js'
import { toJson } from '../json.js'
import { deletedOnServer } from '../merge.js'
import type { RemoteContext, RemoteEdit } from '../remote.js'
import { keyIn } from '../types.js'
import { isRefusal, type WriteRequests } from './write-requests.js'

/** Sends a command. Resolves to the server's document after it, or to `null` if the command has deleted that. */
export async function sendCommand(
  writes: WriteRequests,
  edit: RemoteEdit & Required<Pick<RemoteEdit, 'command'>>,
  context: RemoteContext,
): Promise<Dictionary | null | undefined> {
  const { endpoint } = writes
  const { id, key, command, after = {} } = edit
  const url = endpoint.commandUrl(key, command.name, context)
  const body = toJson(command.body ?? {}, {}, !!endpoint.options.files)
  // A server with versions demands this header. Whether a command still applies is its own to judge.
  const headers = { 'Idempotency-Key': id, ...(endpoint.options.version && { 'If-Match': '*' }) }
  const reply = await writes.send({ method: 'POST', url, body, headers }, edit, context)
  if (!reply.isOk) {
    const isGone =
      reply.status === 410 || (reply.status === 404 && (await endpoint.read(key, after, context)) === null)
    if (isGone) throw deletedOnServer(key)
    throw isRefusal(reply)
      ? endpoint.refusal(reply, context, { ...after, ...(isPlain(body) && body) })
      : reply.failure('SERVER')
  }
  // A 202 speaks of the job that will do the work.
  if (reply.status === 202) return undefined
  const told = unlessThrown(() => endpoint.findIn(reply, after, context)?.doc)
  // A reply that has only some of the fields may be about something else, such as a new invoice with the same number.
  const isWhole =
    told &&
    keyIn(told, context.keyField) === key &&
    Object.keys(edit.before ?? {}).every((name) => name in told)
  if (isWhole) return told
  // The command has been carried out, so a read that fails must not make it go again.
  const found = await endpoint.read(key, after, context).catch(() => undefined)
  return found && found.doc
}
