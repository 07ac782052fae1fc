import { getOwn } from '../../../../src/data/objects.js'
import { flatErrors } from '../../field-errors.js'
import { bracketed } from '../form.js'
import { FRAMEWORK } from '../framework.js'
import type { Preset } from '../options.js'
import { nestedAttributes } from './nested-attributes.js'
import { header, meta } from './page.js'

/** A Rails scaffold, with views or API only. */
export const rails: Preset = {
  serverKeys: true,
  files: 'multipart',
  errors: (body: unknown) =>
    isErrorPage(body) ? undefined : flatErrors(getOwn(body, 'errors') ?? body, ['base', 'error']),
  [FRAMEWORK]: {
    csrf: () => ({ ...header('X-CSRF-Token', meta('csrf-token')) }),
    // A bad token and a failed `create!` get the same error page. A token is checked before the record is looked for.
    lapse: {
      suspects: ({ status, body }, hasToken) => hasToken && status === 422 && isErrorPage(body),
      async confirms({ body }, probe) {
        const exception = getOwn(body, 'exception')
        if (typeof exception === 'string') return /Authenticity|CrossOrigin/.test(exception)
        return (await probe.write('PATCH')).status === 422
      },
    },
    changedItems: nestedAttributes,
    // Rails puts the model's name around JSON by itself, but not around a form.
    form: { name: (path, list) => bracketed([modelOf(list), ...path]) },
  },
}

function isErrorPage(body: unknown): boolean {
  return typeof body !== 'object' || (typeof getOwn(body, 'status') === 'number' && !getOwn(body, 'errors'))
}

const SINGULARS: [RegExp, string][] = [
  [/people$/, 'person'],
  [/children$/, 'child'],
  [/(movie|cookie)s$/, '$1'],
  [/([^aeiou])ies$/, '$1y'],
  [/([lr])ves$/, '$1f'],
  [/(ss|x|ch|sh|status|alias|bus)es$/, '$1'],
  [/(?<!new|s)s$/, ''],
]

/** The model of a list such as `/api/order_lines.json`. */
function modelOf({ pathname }: URL): string {
  const name = /([^/.]*)(\.json)?\/?$/.exec(pathname)?.[1].replaceAll('-', '_') ?? ''
  const [ending, singular] = SINGULARS.find(([each]) => each.test(name)) ?? [/$/, '']
  return name.replace(ending, singular)
}
