// Fails a test that leaves a rejection unhandled or an error unheard, which mocha alone would let pass.
import ko from 'knockout'
import { cleanUps, nextTask } from './tools.js'

const strays = []
before(() => {
  if (globalThis.window) addEventListener('unhandledrejection', (event) => strays.push(event.reason))
  else process.on('unhandledRejection', (reason) => strays.push(reason))
  console.error = (...parts) => strays.push(parts[0])
})

afterEach(async function () {
  while (cleanUps.length) await cleanUps.pop()()
  ko.options.deferUpdates = false
  await nextTask()
  const [stray] = strays.splice(0)
  if (stray)
    this.test.error(
      new Error(
        `"${this.currentTest.title}" left an error unhandled: ${stray.message}\n${stray.stack ?? stray}`,
      ),
    )
})
