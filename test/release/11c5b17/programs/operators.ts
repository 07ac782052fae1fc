import {
  catchError,
  createOperator,
  createStore,
  debounce,
  filter,
  latest,
  map,
  pipe,
  run,
  type Context,
} from 'knockout-depot'

const model = {
  state: { results: [] as string[] },
  effects: { search: async (text: string, _signal: AbortSignal) => [`${text} pot`] },
}
type Model = Context<typeof model>

const search = pipe(
  map((_context: Model, text: string) => text.trim()),
  filter((_context, text) => text.length > 2),
  debounce(50),
  latest(),
  map(({ effects, signal }, text) => effects.search(text, signal)),
  catchError(() => [] as string[]),
  run(({ state }, results) => state.results(results)),
)

const store = createStore({ ...model, actions: { search } })
await Promise.all([store.actions.search('cof'), store.actions.search('tea ')]) // → [undefined, ['tea pot']]

const changed = createOperator('changed', (_context: Model, value: number, { stop, memory }) =>
  memory.last === value ? stop : (memory.last = value),
)
const { actions } = createStore({ actions: { changed } })
await Promise.all([actions.changed(1), actions.changed(1)]) // → [1, undefined]
