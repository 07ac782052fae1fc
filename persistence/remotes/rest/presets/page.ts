// Where a page keeps its CSRF token.
import type { Dictionary } from '../../../../src/data/objects.js'

const page = (): Document | undefined => globalThis.document

export function cookie(name: string): string | undefined {
  const pair = page()
    ?.cookie.split(/;\s*/)
    .find((each) => each.startsWith(`${name}=`))
  return pair && decodeURIComponent(pair.slice(name.length + 1))
}

export function meta(name: string): string | undefined {
  return page()?.querySelector<HTMLMetaElement>(`meta[name="${name}"]`)?.content
}

export function hiddenInput(name: string): string | undefined {
  return page()?.querySelector<HTMLInputElement>(`input[name="${name}"]`)?.value
}

export function header(name: string, token: string | undefined): Dictionary<string> | undefined {
  return token ? { [name]: token } : undefined
}

/** Asks for a plain 401, in place of a redirect to the log-in page or the browser's password box. */
export const asAjax = (): Dictionary<string> => ({ 'X-Requested-With': 'XMLHttpRequest' })
