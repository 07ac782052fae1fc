import { getOwn } from '../../../../src/data/objects.js'
import { flatErrors } from '../../field-errors.js'
import { FRAMEWORK } from '../framework.js'
import type { Preset } from '../options.js'
import { asAjax, cookie, header, meta } from './page.js'

/** Laravel's `apiResource`, with or without API resources and a paginator. */
export const laravel: Preset = {
  serverKeys: true,
  files: 'multipart',
  errors: (body: unknown) => flatErrors(getOwn(body, 'errors') ?? getOwn(body, 'message')),
  [FRAMEWORK]: {
    headers: asAjax,
    // The cookie is renewed by each request that passes, and the tag only with the page.
    csrf: () => ({
      ...(header('X-XSRF-TOKEN', cookie('XSRF-TOKEN')) ?? header('X-CSRF-TOKEN', meta('csrf-token'))),
    }),
    lapse: { suspects: ({ status }) => status === 419, confirms: () => true },
    form: { booleans: ['0', '1'], methodField: '_method' },
  },
}
