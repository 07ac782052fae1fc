import { flatErrors } from '../../field-errors.js'
import { FRAMEWORK } from '../framework.js'
import type { Preset } from '../options.js'
import { djangoParameters } from './django-query.js'
import { cookie, header, hiddenInput } from './page.js'

/** Django REST framework's `ModelViewSet`. */
export const django: Preset = {
  serverKeys: true,
  files: 'multipart',
  errors: (body: unknown) => flatErrors(body, ['non_field_errors', 'detail']),
  [FRAMEWORK]: {
    csrf: () => ({ ...header('X-CSRFToken', cookie('csrftoken') ?? hiddenInput('csrfmiddlewaretoken')) }),
    lapse: {
      suspects: ({ status, isPage }) => status === 403 && !isPage,
      // Reads may be open to all, and then do not show that the session has gone.
      async confirms({ text, sent }, probe) {
        if (/CSRF Failed|credentials were not provided/.test(text)) return true
        if (!sent.has('X-CSRFToken') || sent.has('Authorization')) return false
        // The second message may be translated. But only a user who is logged in is asked for a token.
        return (await probe.write('PATCH', { withoutToken: true })).text === text
      },
    },
    parameters: djangoParameters,
    form: {
      name: (path) =>
        path.reduce<string>((name, part, i) => {
          if (typeof part === 'number') return i === path.length - 1 ? name : `${name}[${part}]`
          return i === 0 || typeof path[i - 1] === 'number' ? name + part : `${name}.${part}`
        }, ''),
      // A nested serializer reads the parts, and a JSONField the whole.
      addsJson: true,
    },
  },
}
