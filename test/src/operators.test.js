import FakeTimers from '@sinonjs/fake-timers'
import { expect } from 'chai'
import {
  branch,
  catchError,
  createOperator,
  debounce,
  filter,
  fork,
  latest,
  map,
  parallel,
  pipe,
  run,
  throttle,
  tryCatch,
  wait,
  waitUntil,
  when,
} from 'knockout-depot'
import { deferred, eventsOf, later, makeStore, refuses, rejects } from '../support/tools.js'

const boom = new Error('boom')
const explode = () => {
  throw boom
}
const double = map((_context, n) => n * 2)
const open = (go, state = {}) => makeStore({ state, actions: { go } })
const call = (go, value) => open(go).actions.go(value)
const logTo = (log) => run((_context, value) => void log.push(value))

describe('operators', () => {
  it('pipe values through operators and plain actions, synchronously while they can', async () => {
    const log = []
    const result = call(
      pipe(
        double,
        run(() => 'ignored'),
        logTo(log),
        async (_context, n) => n + 1,
        pipe(double),
      ),
      2,
    )
    expect(log).to.eql([4])
    expect(await result).to.equal(10)
  })

  it('filter stops the whole run, also from a nested pipe', async () => {
    const go = pipe(pipe(filter(async (_context, n) => n > 1)), double)
    expect([await call(go, 1), await call(go, 2)]).to.eql([undefined, 4])
  })

  it('branch passes its input on, even if it stopped', async () => {
    const log = []
    expect(
      await call(
        pipe(
          branch(
            double,
            logTo(log),
            filter(() => false),
            logTo(log),
          ),
          double,
        ),
        3,
      ),
    ).to.equal(6)
    expect(log).to.eql([6])
  })

  it('parallel starts all its steps at once, and lists their results', async () => {
    const gate = deferred()
    expect(
      await call(
        parallel(
          () => gate.promise,
          (_context, n) => gate.resolve(n),
          filter(() => false),
          double,
        ),
        2,
      ),
    ).to.eql([2, undefined, undefined, 4])
  })

  it('when and fork choose a path', async () => {
    const go = when((_context, n) => n > 1, { true: double })
    expect([await call(go, 1), await call(go, 2)]).to.eql([1, 4])
    expect(await call(fork('type', { a: () => 'A', b: () => 'B' }), { type: 'b' })).to.equal('B')
    await rejects(
      call(
        fork((_context, name) => name, { a: double }),
        'constructor',
      ),
      'UNKNOWN_NAME',
      'constructor',
      'a',
    )
  })

  it('catchError handles an earlier failure and skips the steps between', async () => {
    const log = []
    const recover = catchError((_context, error) => error.message)
    for (const fail of [explode, async () => explode()])
      expect(await call(pipe(fail, logTo(log), recover, (_context, text) => `${text}!`))).to.equal('boom!')
    expect([log, await call(pipe(double, recover), 1)]).to.eql([[], 2])
    const store = open(pipe(recover, explode))
    expect([await store.actions.go().catch((error) => error), store.actions.go.error()]).to.eql([boom, boom])
  })

  it('tryCatch runs `catch` with the error', async () => {
    for (const fail of [explode, async () => explode()])
      expect(await call(tryCatch({ try: pipe(fail), catch: (_context, error) => error }))).to.equal(boom)
  })

  it('waitUntil goes on when the state allows, and fails when its test does', async () => {
    const store = open(
      waitUntil((state, least) => (state.n() < 0 ? explode() : state.n() >= least)),
      { n: 0 },
    )
    const before = store.state.n.getSubscriptionsCount()
    const waiting = store.actions.go(2)
    store.state.n(1)
    await Promise.resolve()
    expect(store.actions.go.pending()).to.equal(true)
    store.state.n(2)
    expect([await waiting, await store.actions.go(1)]).to.eql([2, 1])
    const failing = store.actions.go(9)
    store.state.n(-1)
    expect([await failing.catch((error) => error), store.state.n.getSubscriptionsCount()]).to.eql([
      boom,
      before,
    ])
  })

  it('latest drops an overtaken run at once, and aborts its signal', async () => {
    for (const make of [
      (load, done) => pipe(latest(), load, done),
      (load, done) => pipe(latest(load), done),
    ]) {
      const [log, signals] = [[], []]
      const { actions } = open(make(({ signal }, { promise }) => (signals.push(signal), promise), logTo(log)))
      const [first, second] = [deferred(), deferred()]
      const calls = [actions.go(first), actions.go(second)]
      expect(await calls[0]).to.equal(undefined)
      first.reject(boom)
      second.resolve('second')
      expect([await calls[1], log, signals.map(({ aborted }) => aborted), actions.go.error()]).to.eql([
        'second',
        ['second'],
        [true, false],
        null,
      ])
    }
  })

  it("createOperator gives one's own a memory for each store, a stop, and nested steps", async () => {
    const distinct = createOperator('distinct', (_context, value, { memory, stop, run }) =>
      memory.last === value ? stop : run(double, (memory.last = value)),
    )
    const [a, b] = [open(distinct), open(distinct)]
    const events = eventsOf(a, 'operator:end')
    expect([await a.actions.go(1), await a.actions.go(1), await b.actions.go(1)]).to.eql([2, undefined, 2])
    expect(events.map(({ name, result }) => [name, result])).to.eql([
      ['map', 2],
      ['distinct', 2],
      ['distinct', undefined],
    ])
  })

  it('refuse a step or a delay of the wrong kind', () => {
    refuses(() => pipe(double, undefined), 'BAD_ARGUMENT', 'pipe')
    refuses(() => debounce('200'), 'BAD_ARGUMENT', 'delay')
  })

  describe('with a clock', () => {
    let clock
    beforeEach(() => {
      clock = FakeTimers.install({ toFake: ['setTimeout', 'clearTimeout'] })
      later(() => clock.uninstall())
    })

    it('wait delays', async () => {
      const log = []
      call(pipe(wait(100), logTo(log)), 1)
      await clock.tickAsync(99)
      expect(log).to.eql([])
      await clock.tickAsync(1)
      expect(log).to.eql([1])
    })

    it('debounce goes on after a quiet time, and settles the dropped runs', async () => {
      const { actions } = open(pipe(debounce(100), double))
      const calls = []
      for (const n of [1, 2, 3]) {
        calls.push(actions.go(n))
        await clock.tickAsync(60)
      }
      expect(actions.go.pending()).to.equal(true)
      await clock.tickAsync(40)
      expect(await Promise.all(calls)).to.eql([undefined, undefined, 6])
    })

    it('throttle goes on once in each period, with the latest value', async () => {
      const { actions } = open(throttle(100))
      const calls = []
      for (const n of [1, 2, 3, 4, 5]) {
        calls.push(actions.go(n))
        await clock.tickAsync(40)
      }
      await clock.tickAsync(100)
      expect(await Promise.all(calls)).to.eql([undefined, undefined, 3, undefined, 5])
    })

    for (const operator of [debounce, throttle, wait]) {
      it(`${operator.name} keeps its timers for each store, and ends them with it`, async () => {
        const go = operator(100)
        const [a, b, c] = [open(go), open(go), open(go)]
        const calls = [a.actions.go('a'), b.actions.go('b'), c.actions.go('c')]
        c.dispose()
        expect(clock.countTimers()).to.equal(2)
        await clock.tickAsync(100)
        expect(await Promise.all(calls)).to.eql(['a', 'b', undefined])
      })
    }
  })
})
