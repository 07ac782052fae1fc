// For the tests that drive whole pages from Node.js.
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import express from 'express'
import { launchChromium } from '../../scripts/browsers.js'
import { ROOT } from '../../scripts/sources.js'
import { later } from './tools.js'

export async function serve(app) {
  const server = app.listen(0, '127.0.0.1')
  await once(server, 'listening')
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => (server.closeAllConnections(), server.close()),
  }
}

/** Serves `pages` by their paths, and the project's own files behind them, until the test ends. */
export async function servePages(pages, { headers = {}, extend } = {}) {
  const app = express()
  extend?.(app)
  for (const [path, text] of Object.entries(pages)) {
    app.get(path, (_request, response) =>
      response
        .set(headers)
        .type(path.endsWith('.js') ? 'js' : 'html')
        .send(text),
    )
  }
  const server = await serve(app.use(express.static(ROOT)))
  later(server.close)
  return server.url
}

export function scratchFolder(register = later) {
  const folder = mkdtempSync(join(tmpdir(), 'depot-'))
  register(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }))
  return folder
}

/** Starting a browser takes longer than most tests do, so those that need no options share one. */
let shared
globalThis.after?.(async () => (await shared)?.close())

/** A browser with nothing stored, until the test ends. An uncaught error in any of its pages fails the test. */
export async function openBrowser(options) {
  const browser = await (options ? launchChromium(options) : (shared ??= launchChromium()))
  later(() => Promise.all((options ? [browser] : browser.contexts()).map((each) => each.close())))
  const context = options?.profile ? browser : await browser.newContext()
  context.on('weberror', (failure) => console.error(failure.error()))
  return context
}

/** Resolves to the function that kills the processes which this browser says are its own. */
export async function killerOf(context) {
  const session = await context.browser().newBrowserCDPSession()
  const { processInfo } = await session.send('SystemInfo.getProcessInfo')
  return () => processInfo.forEach(({ id }) => kill(id))
}

function kill(pid) {
  try {
    process.kill(pid, 'SIGKILL')
  } catch (error) {
    // A child may have ended with its parent already.
    if (error.code !== 'ESRCH') throw error
  }
}

export async function visit(context, url) {
  const page = await context.newPage()
  await page.goto(url)
  return page
}

export { SCRIPTS } from './scripts.js'
