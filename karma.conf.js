// How karma runs one bundle of tests. scripts/browser-tests.js makes the bundles and starts it.
import { chromiumFlags } from './scripts/browsers.js'
import { webkitLauncher } from './scripts/webkit-launcher.js'
import { createServers } from './test/support/servers.js'

export function settings(bundle, browser, programs) {
  return {
    frameworks: ['mocha'],
    files: [bundle],
    plugins: [
      'karma-mocha',
      'karma-chrome-launcher',
      'karma-firefox-launcher',
      webkitLauncher(programs.WebKit),
      { 'middleware:servers': ['factory', createServers] },
    ],
    beforeMiddleware: ['servers'],
    browsers: [browser === 'WebKit' ? browser : `Test${browser}`],
    customLaunchers: {
      TestChromium: { base: 'ChromeHeadless', flags: [...chromiumFlags(), '--js-flags=--expose-gc'] },
      TestFirefox: {
        base: 'FirefoxHeadless',
        prefs: {
          'focusmanager.testmode': true,
          'network.captive-portal-service.enabled': false,
          'network.connectivity-service.enabled': false,
          'network.dns.disabled': true,
        },
      },
    },
    concurrency: 1,
    hostname: '127.0.0.1',
    listenAddress: '127.0.0.1',
    client: { mocha: { timeout: 30_000, grep: process.env.GREP }, clearContext: false },
    reporters: [],
    logLevel: 'ERROR',
    // Karma may send results fifty at a time, so this has to outlast that many tests.
    browserNoActivityTimeout: 300_000,
    pingTimeout: 60_000,
    singleRun: true,
  }
}
