// Passes each result to scripts/node-tests.js, which started this process.
const { inspect } = require('node:util')

module.exports = function (runner) {
  const tell = (outcome) => (test, error) => {
    const sides = error?.showDiff
      ? inspect({ actual: error.actual, expected: error.expected }, { depth: 6 })
      : ''
    process.send({ outcome, title: test.fullTitle(), ms: test.duration, log: `${error?.stack}\n${sides}` })
  }
  runner.on('pass', tell('passed')).on('fail', tell('failed')).on('pending', tell('skipped'))
}
