import { getOwn, omit, type Dictionary } from '../../../../src/data/objects.js'
import type { Key } from '../../../../src/stream/commit.js'
import { listedErrors } from '../../field-errors.js'
import { FRAMEWORK } from '../framework.js'
import type { Preset } from '../options.js'
import { odataParameters, quoted } from './odata-query.js'

const ETAG = '@odata.etag'
/** A GUID and a long whole number go without quotes, unless the key is text that only looks like one. */
const MAY_BE_BARE = /^(-?\d{16,}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i

/** An entity set of OData 4. */
export const odata: Preset = {
  serverKeys: true,
  version: ETAG,
  files: 'base64',
  documentUrl: (key, { url }) =>
    entityUrl(new URL(url), typeof key === 'number' || MAY_BE_BARE.test(key) ? key : quoted(key)),
  fromServer: (doc: Dictionary) => omit(doc, (name) => name.startsWith('@odata.') && name !== ETAG),
  toServer: (body: Dictionary) => omit(body, (name) => name === ETAG),
  errors(body: unknown) {
    const error = getOwn(body, 'error')
    const details = getOwn(error, 'details')
    const faults: unknown[] = Array.isArray(details) && details.length ? details : [error]
    return listedErrors(faults, 'target', (name) => name.replace(/\((\d+)\)/g, '.$1').replaceAll('/', '.'))
  },
  [FRAMEWORK]: {
    // The preference is not allowed on a read or a removal.
    headers: (method) => ({
      'OData-MaxVersion': '4.0',
      ...(method[0] === 'P' && { Prefer: 'return=representation' }),
    }),
    parameters: odataParameters,
    otherUrl: (key, list) =>
      typeof key === 'string' && MAY_BE_BARE.test(key) ? entityUrl(list, quoted(key)) : undefined,
  },
}

/** Of the list's parameters, those that pick or order rows are not allowed on one. */
function entityUrl({ origin, pathname, search }: URL, literal: Key): string {
  const kept = search
    .slice(1)
    .split('&')
    .filter((pair) => pair && !/^(\$|%24)(?!select|expand|format)/.test(pair))
  return `${origin}${pathname.replace(/\/$/, '')}(${encodeURIComponent(literal)})${kept.length ? `?${kept.join('&')}` : ''}`
}
