import { getAt, getOwn, isPlain, omit, type Dictionary } from '../../../../src/data/objects.js'
import { cannotSend, conditionsOf, safeName, sortTerms } from '../../conditions.js'
import { flatErrors, listedErrors } from '../../field-errors.js'
import { FRAMEWORK } from '../framework.js'
import type { Preset } from '../options.js'
import { asAjax, cookie, header, meta } from './page.js'

/** Spring Data REST, which leaves ids out of its documents and has them in links, or a controller that gives a `Page`. */
export const spring: Preset = {
  serverKeys: true,
  files: 'base64',
  list(body: Dictionary) {
    if (Array.isArray(body)) return body
    if (isPlain(body._embedded)) return Object.values(body._embedded).flat()
    return body.content ?? ((body.page ?? body._links) ? [] : undefined)
  },
  fromServer(doc: Dictionary) {
    const self = getAt(doc, ['_links', 'self', 'href'])
    if (typeof self !== 'string') return doc
    const text = decodeURIComponent(self.replace(/[{?].*/, '').replace(/.*\//, ''))
    const id = /^(0|[1-9]\d{0,14})$/.test(text) ? Number(text) : text
    return { id, ...omit(doc, (name) => name === '_links') }
  },
  errors(body: unknown) {
    const errors = getOwn(body, 'errors')
    if (!Array.isArray(errors)) return flatErrors(getOwn(body, 'detail') ?? getOwn(body, 'message'))
    // Spring Data REST has the first names, and Spring Boot's error page the second.
    const faults = errors.filter(isPlain).map((fault) => ({
      property: fault.property ?? fault.field,
      message: fault.message ?? fault.defaultMessage,
    }))
    return listedErrors(faults, 'property')
  },
  [FRAMEWORK]: {
    headers: asAjax,
    csrf: () => ({
      ...(header('X-XSRF-TOKEN', cookie('XSRF-TOKEN')) ??
        header(meta('_csrf_header') ?? 'X-CSRF-TOKEN', meta('_csrf'))),
    }),
    // A bad token gets the 403 of a lack of rights. It is checked before the route is looked for.
    lapse: {
      suspects: ({ status }, hasToken) => status === 403 && hasToken,
      confirms: async (_reply, probe) =>
        (await probe.write('PATCH', { isElsewhere: true })).status === 403 && 'likely',
    },
    // Querydsl's binding knows only "equals one of".
    parameters(request, keyField) {
      if (request.nulls) throw cannotSend("nulls: 'last'")
      const pairs = conditionsOf(request.find).map((condition) => {
        if (!('path' in condition)) throw cannotSend('any' in condition ? '$or' : '$search')
        const { path, operator, value } = condition
        const isFit =
          ['$eq', '$in'].includes(operator) && [value].flat().every((each) => each !== null && each !== '')
        if (!isFit) throw cannotSend(`${operator} on "${path}" with this value`)
        return [safeName(path, '.'), value] as const
      })
      const sort = sortTerms(request, keyField).map(
        ({ path, isDescending }) => `${safeName(path, '.')},${isDescending ? 'desc' : 'asc'}`,
      )
      return { ...Object.fromEntries(pairs), sort, page: request.page - 1, size: request.limit }
    },
    next(body) {
      const { number, totalPages, last } = {
        ...(body as Dictionary),
        ...(getOwn(body, 'page') as Dictionary),
      }
      if (typeof number !== 'number') return undefined
      return last === false || number + 1 < Number(totalPages) ? `?page=${number + 1}` : undefined
    },
  },
}
