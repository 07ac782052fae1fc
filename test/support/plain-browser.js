// Chromium as a user has it, but for the window. Playwright keeps every page in focus, so that none can be
// frozen, and loses track of one that returns from the back/forward cache. This speaks DevTools' protocol itself.
import { spawn } from 'node:child_process'
import { EventEmitter, once } from 'node:events'
import { chromiumFlags, findChromium } from '../../scripts/browsers.js'
import { scratchFolder } from './pages.js'
import { later } from './tools.js'

/** Resolves to the function that opens a tab. */
export async function openPlainBrowser() {
  // The headless shell that comes from npm has the back/forward cache off by default.
  const flags = [
    '--headless',
    '--remote-debugging-pipe',
    '--enable-bfcache',
    `--user-data-dir=${scratchFolder()}`,
  ]
  const stdio = ['ignore', 'ignore', 'ignore', 'pipe', 'pipe']
  const browser = spawn(await findChromium(), [...chromiumFlags(), ...flags, 'about:blank'], { stdio })
  const messages = new EventEmitter()
  let [lastId, unread] = [0, '']
  browser.stdio[4].setEncoding('utf8').on('data', (data) => {
    const texts = (unread + data).split('\0')
    unread = texts.pop()
    for (const message of texts.map((text) => JSON.parse(text)))
      messages.emit(message.id ? String(message.id) : `${message.sessionId} ${message.method}`, message)
  })

  async function send(method, params, sessionId) {
    const id = ++lastId
    browser.stdio[3].write(`${JSON.stringify({ id, method, params, sessionId })}\0`)
    const [{ result, error }] = await once(messages, String(id))
    if (error) throw new Error(`${method}: ${error.message}`)
    return result
  }
  later(() => (send('Browser.close'), once(browser, 'exit')))

  return async (url) => {
    const { targetId } = await send('Target.createTarget', { url: 'about:blank' })
    const { sessionId } = await send('Target.attachToTarget', { targetId, flatten: true })
    const tab = {
      send: (method, params) => send(method, params, sessionId),
      close: () => send('Target.closeTarget', { targetId }),
      loadAfter: (navigate) => Promise.all([once(messages, `${sessionId} Page.loadEventFired`), navigate()]),
      goto: (address) => tab.loadAfter(() => tab.send('Page.navigate', { url: address })),
      async evaluate(expression) {
        const options = { expression, awaitPromise: true, returnByValue: true }
        const { result, exceptionDetails } = await tab.send('Runtime.evaluate', options)
        if (exceptionDetails) throw new Error(result.description)
        return result.value
      },
    }
    await tab.send('Page.enable')
    await tab.goto(url)
    return tab
  }
}
