import { existsSync, readdirSync } from 'node:fs'
import { delimiter, join } from 'node:path'

function find(variable, commands, places) {
  const onPath = (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => commands.map((name) => join(folder, name)))
  return [process.env[variable], ...onPath, ...places].find((path) => path && existsSync(path))
}

const programFiles = [
  process.env.PROGRAMFILES,
  process.env['PROGRAMFILES(X86)'],
  process.env.LOCALAPPDATA,
].filter(Boolean)

/** An installed Chrome or Chromium, or else the Linux one that comes from npm. */
export async function findChromium() {
  const installed = find(
    'CHROME_BIN',
    ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'],
    [
      '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
      '/Applications/Chromium.app/Contents/MacOS/Chromium',
      ...programFiles.map((folder) => join(folder, 'Google/Chrome/Application/chrome.exe')),
    ],
  )
  if (installed) return installed
  if (process.platform !== 'linux')
    throw new Error('No Chrome or Chromium was found. Install one, or set CHROME_BIN.')
  // With this set, the package also unpacks the shared libraries that a bare machine lacks.
  process.env.AWS_EXECUTION_ENV ??= 'AWS_Lambda_nodejs20.x'
  const { default: chromium } = await import('@sparticuz/chromium')
  return chromium.executablePath()
}

function findFirefox() {
  return find(
    'FIREFOX_BIN',
    ['firefox', 'firefox-esr'],
    [
      '/Applications/Firefox.app/Contents/MacOS/firefox',
      ...programFiles.map((folder) => join(folder, 'Mozilla Firefox/firefox.exe')),
    ],
  )
}

/** WebKitGTK's MiniBrowser, where there is also a virtual screen to run it on. */
function findWebKit() {
  if (!find('', ['xvfb-run'], [])) return undefined
  const libraries = ['/usr/libexec', ...readdirSync('/usr/lib').map((folder) => `/usr/lib/${folder}`)]
  const places = libraries.map((folder) => `${folder}/webkit2gtk-4.1/MiniBrowser`)
  return find('WEBKIT_BIN', [], places)
}

/** The program of each browser that the tests can use, or `undefined` where it is not installed. */
export async function findBrowsers() {
  return { Chromium: await findChromium(), Firefox: findFirefox(), WebKit: findWebKit() }
}

export function chromiumFlags() {
  return [
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    '--no-first-run',
    '--disable-quic',
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
  ]
}

/** Starts Chromium under Playwright. Without a `profile` folder, its storage is in memory. */
export async function launchChromium({ profile, args = [], ...options } = {}) {
  const { chromium } = await import('playwright-core')
  const settings = { executablePath: await findChromium(), args: [...chromiumFlags(), ...args], ...options }
  return profile ? chromium.launchPersistentContext(profile, settings) : chromium.launch(settings)
}
