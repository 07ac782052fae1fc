import { getOwn, isPlain, type Dictionary } from '../../../../src/data/objects.js'
import { flatErrors, mapNames } from '../../field-errors.js'
import type { Reply } from '../../reply.js'
import { FRAMEWORK } from '../framework.js'
import type { Preset } from '../options.js'
import { asAjax, cookie, header, hiddenInput } from './page.js'
import { withoutReferences } from './references.js'

/** The API controller with Entity Framework actions, of ASP.NET Core or of Web API 2. */
export const aspnet: Preset = {
  serverKeys: true,
  update: 'PUT',
  files: 'base64',
  errors: errorsIn,
  [FRAMEWORK]: {
    headers: asAjax,
    csrf: () => ({
      ...header('RequestVerificationToken', hiddenInput('__RequestVerificationToken')),
      ...header('X-XSRF-TOKEN', cookie('XSRF-TOKEN')),
    }),
    // A bad token gets a reply with no reason, as `BadRequest()` does. Web API 2 has one 401 for a lapse and for a
    // lack of rights. Both are checked before the action looks for its row.
    lapse: {
      suspects: (reply, hasToken) =>
        reply.status === 401
          ? !/^Basic/i.test(reply.response.headers.get('WWW-Authenticate') ?? '')
          : hasToken && isBare(reply),
      async confirms({ status }, probe) {
        const second = await probe.write('DELETE')
        if (second.status !== status) return false
        if (status === 401) return probe.areReadsOpen()
        return isBare(second) && (status === 400 || 'likely')
      },
    },
    revive: withoutReferences,
  },
}

/** Serializers differ in the case of their names. */
function member(body: unknown, name: string): unknown {
  return getOwn(body, name) ?? getOwn(body, name[0].toUpperCase() + name.slice(1))
}

function isBare({ status, body }: Reply): boolean {
  if (status === 403) return !!member(body, 'message')
  const usual = ['type', 'title', 'status', 'traceId']
  return (
    status === 400 && (!body || (isPlain(body) && Object.keys(body).every((name) => usual.includes(name))))
  )
}

function errorsIn(body: unknown): Dictionary<string> | undefined {
  const classic = flatErrors(member(body, 'modelState'))
  // Web API 2 begins each name with that of the action's parameter.
  if (classic) return mapNames(classic, (name) => name.replace(/^[^.]*\.?/, ''))
  const core = flatErrors(member(body, 'errors'))
  if (!core)
    return flatErrors(typeof body === 'string' ? body : (member(body, 'detail') ?? member(body, 'message')))
  // Where the JSON cannot be read, Core names its place after "$", and also calls the whole parameter missing.
  const unread = Object.entries(core).filter(([name]) => name[0] === '$')
  return unread.length ? mapNames(Object.fromEntries(unread), (name) => name.replace(/^\$\.?/, '')) : core
}
