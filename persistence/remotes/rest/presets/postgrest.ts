import { getOwn, type Dictionary } from '../../../../src/data/objects.js'
import { unlessThrown } from '../../../../src/errors.js'
import { textOf } from '../../json.js'
import { FRAMEWORK } from '../framework.js'
import type { Preset } from '../options.js'
import { postgrestParameters } from './postgrest-query.js'

/** A table or view of PostgREST. */
export const postgrest: Preset = {
  serverKeys: true,
  files: 'base64',
  documentUrl(key, { url, keyField }) {
    const columns = /[?&](select=[^&]*)/.exec(url)?.[1]
    const filter = `${encodeURIComponent(keyField)}=eq.${encodeURIComponent(key)}`
    return `${url.replace(/\?.*/, '')}?${filter}${columns ? `&${columns}` : ''}`
  },
  next(_body, { headers, url }) {
    const { end, total, left } = rangeOf(headers, url)
    if (!(end < total) || left <= 0) return undefined
    const kept = url
      .replace(/^[^?]*\??/, '')
      .split('&')
      .filter((pair) => pair && !/^(offset|limit)=/.test(pair))
    return `?${[...kept, `offset=${end}`, ...(left < Infinity ? [`limit=${left}`] : [])].join('&')}`
  },
  errors(body: unknown) {
    const { message, details } = { ...(body as Dictionary) }
    if (typeof message !== 'string') return undefined
    // PostgreSQL names the column of a unique or foreign key in one way, and that of a missing value in another.
    const column =
      /^Key \("?(\w+)"?\)=/.exec(String(details)) ?? /^null value in column "(\w+)"/.exec(message)
    return { [column?.[1] ?? '']: message }
  },
  [FRAMEWORK]: {
    headers: (method) => ({ Prefer: method === 'GET' ? 'count=exact' : 'return=representation' }),
    // Under row-level security the anonymous role gets no error, and no rows.
    hasUser(sent) {
      const token = sent.get('Authorization')?.split(' ')[1]
      const claims = unlessThrown((): unknown =>
        JSON.parse(atob(String(token).split('.')[1].replaceAll('-', '+').replaceAll('_', '/'))),
      )
      return (
        !!token && !/^(undefined|null|sb_publishable_.*)$/.test(token) && getOwn(claims, 'role') !== 'anon'
      )
    },
    // A filter that matches no row is a success with nothing in it.
    meaning: ({ status, body }, method) =>
      method !== 'POST' && status === 200 && Array.isArray(body) && !body.length ? 404 : undefined,
    isWhole: ({ response }, url) => rangeOf(response.headers, url.href).left <= 0,
    // A function takes its arguments as they are, and a table takes filters.
    since: ({ field, parameter }, value, { pathname }) =>
      pathname.includes('/rpc/') ? { [parameter]: value } : { [field]: `gte.${textOf(value)}` },
    parameters: postgrestParameters,
    bytes: (bytes) => `\\x${[...bytes].map((byte) => byte.toString(16).padStart(2, '0')).join('')}`,
  },
}

/** `left` is how many more rows the URL's `limit` allows. */
function rangeOf(headers: Headers, url: string): { end: number; total: number; left: number } {
  const [, first, last, total] = (/(\d+)-(\d+)\/(\d+)$/.exec(headers.get('Content-Range') ?? '') ?? []).map(
    Number,
  )
  const limit = Number(/[?&]limit=(\d+)/.exec(url)?.[1] ?? Infinity)
  return { end: last + 1, total, left: limit - (last + 1 - first) }
}
