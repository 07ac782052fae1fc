const PROGRESS_MS = 10_000
const describe = ({ passed, failed, skipped }, words = ['passed', 'failed', 'skipped']) =>
  [passed, failed, skipped].map((count, i) => `${count} ${words[i]}`).join(', ')

/** Counts the results of several runs of tests. It prints failures at once, and the progress now and then. */
export class Tally {
  totals = { passed: 0, failed: 0, skipped: 0 }
  #start = Date.now()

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
      if (outcome === 'failed') console.log(`\nFAILED in ${label}: ${title}\n${log.slice(0, 6000)}`)
      else if (ms > Number(process.env.SLOW_MS)) console.log(`  ${ms} ms: ${title}`)
    })
    const seconds = Math.round((Date.now() - start) / 1000)
    console.log(`${label}: ${describe(counts, ['passing', 'failing', 'skipped'])}, ${seconds} s`)
    return counts.passed + counts.failed + counts.skipped
  }

  /** Prints the totals, and returns whether all is well. */
  finish() {
    console.log(describe(this.totals))
    return !this.totals.failed && this.totals.passed > 0
  }
}
