// A page on a test server's own origin, with an app for its notes and their lines.
import { ROOT } from '../../scripts/sources.js'
import { openBrowser, visit } from './pages.js'

/** Runs in the page. */
function install(preset) {
  const { depot } = globalThis.ko
  const net = { isOnline: true, requests: [], fault: undefined }
  const line = async (url, init) => {
    if (!net.isOnline) throw new TypeError('Offline')
    net.requests.push(`${init.method} ${url.replace(location.origin, '')}`)
    return (await net.fault?.(url, init)) ?? fetch(url, init)
  }
  const remote = (name, more) =>
    depot.rest({
      ...depot[preset],
      url: `/api/${name}${preset === 'django' ? '/' : ''}`,
      fetch: line,
      ...more,
    })

  async function open(name, { notes, remote: options, pulls = true } = {}) {
    const relations = { lines: { from: 'lines', by: 'noteId' } }
    const collections = {
      notes: depot.collection({
        fields: { due: 'date', price: 'number' },
        ...notes,
        ...(notes?.relations && { relations }),
      }),
      lines: depot.collection(),
    }
    const remotes = {
      notes: remote('notes', options),
      lines: remote('lines', { references: { noteId: 'notes' }, headers: options?.headers }),
    }
    const store = depot.createStore(
      { collections },
      { plugins: { storage: depot.persist({ name }), sync: depot.sync(remotes) } },
    )
    const errors = []
    store.on('error', ({ error }) => errors.push(error.code))
    await store.ready
    if (pulls) await store.plugins.sync.refresh()
    return { store, errors, ...store.collections, ...store.plugins.sync }
  }

  const logIn = async (search = '') =>
    (document.body.innerHTML = await (await fetch(`/login${search}`)).text())
  const codeOf = (promise) =>
    promise.then(
      () => 'ok',
      ({ code }) => code,
    )
  const until = async (test) => {
    while (!(await test())) await new Promise((resolve) => setTimeout(resolve, 20))
  }
  globalThis.app = { preset, net, open, logIn, codeOf, until }
}

export async function visitNotes(preset, url, context) {
  const page = await visit(context ?? (await openBrowser()), `${url}/logout`)
  await addNotesApp(page, preset)
  return page
}

export async function addNotesApp(page, preset) {
  for (const file of ['node_modules/knockout/build/output/knockout-latest.js', 'dist/knockout-depot.min.js'])
    await page.addScriptTag({ path: `${ROOT}/${file}` })
  await page.evaluate(install, preset)
}
