const PROGRESS_MS = 10_000
const describe = ({ passed, failed, skipped }, words = ['passed', 'failed', 'skipped']) =>
  [passed, failed, skipped].map((count, i) => `${count} ${words[i]}`).join(', ')

/** Counts the results of several runs of tests. It prints failures at once, and the progress now and then. */
export class Tally {
  totals = { passed: 0, failed: 0, skipped: 0 }
  #start = Date.now()
  #failures = []

  constructor() {
    const seconds = () => Math.round((Date.now() - this.#start) / 1000)
    const progress = () => console.log(`  ${seconds()} s: ${this.totals.passed} tests have passed so far`)
    setInterval(progress, PROGRESS_MS).unref()
  }

  /** `run` gets the function to tell of each result. Resolves to how many tests there were. */
  async count(label, run) {
    const start = Date.now()
    const counts = { passed: 0, failed: 0, skipped: 0 }
    await run(({ outcome, title, ms, log }) => {
      counts[outcome]++
      this.totals[outcome]++
      if (outcome === 'failed') this.#fail(`FAILED in ${label}: ${title}`, log)
      else if (ms > Number(process.env.SLOW_MS)) console.log(`  ${ms} ms: ${title}`)
    })
    const seconds = Math.round((Date.now() - start) / 1000)
    console.log(`${label}: ${describe(counts, ['passing', 'failing', 'skipped'])}, ${seconds} s`)
    return counts.passed + counts.failed + counts.skipped
  }

  /** Prints the failures again, in short, and the totals. It returns whether all is well. */
  finish() {
    for (const failure of this.#failures) console.log(failure)
    console.log(describe(this.totals))
    return !this.totals.failed && this.totals.passed > 0
  }

  #fail(heading, log) {
    console.log(`\n${heading}\n${log.slice(0, 6000)}`)
    this.#failures.push(`${heading}\n  ${log.split('\n')[0].slice(0, 300)}`)
  }
}
