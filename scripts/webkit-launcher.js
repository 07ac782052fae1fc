import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/** A karma launcher for WebKitGTK's MiniBrowser. It has no headless mode, so it gets a virtual screen. */
export function webkitLauncher(program) {
  function WebKit(baseLauncherDecorator, captureTimeoutLauncherDecorator) {
    baseLauncherDecorator(this)
    captureTimeoutLauncherDecorator(this)
    this.name = 'WebKit'
    let child, ended
    this.on('start', (url) => {
      const home = mkdtempSync(join(tmpdir(), 'depot-webkit-'))
      const env = {
        ...process.env,
        XDG_DATA_HOME: home,
        XDG_CACHE_HOME: home,
        XDG_CONFIG_HOME: home,
        TMPDIR: home,
        NO_AT_BRIDGE: '1',
        GIO_USE_PROXY_RESOLVER: 'dummy',
        WEBKIT_DISABLE_COMPOSITING_MODE: '1',
      }
      // In a process group of its own, so that the screen and the browser's helpers end with it.
      child = spawn('xvfb-run', ['-a', program, url], { env, stdio: 'ignore', detached: true })
      ended = once(child, 'exit').then(() => {
        child = undefined
        rmSync(home, { recursive: true, force: true, maxRetries: 5 })
        this._done()
      })
    })
    this.on('kill', (done) => {
      if (child) process.kill(-child.pid, 'SIGTERM')
      Promise.resolve(ended).then(() => done())
    })
  }
  return { 'launcher:WebKit': ['type', WebKit] }
}
