import { GraphQLClient, type RequestDocument, type Variables } from 'graphql-request'
import { STATE_AWARE } from '../actions/effects.js'
import { isPlain, type Dictionary } from '../data/objects.js'
import { badArgument, checkOptions, DepotError, messageOf } from '../errors.js'

/** A query or mutation. A typed document, as GraphQL Code Generator makes, types its effect. */
export type Operation<Result = unknown, Input = Variables> = RequestDocument & {
  __apiType?: (variables: Input) => Result
}

type Effect<Document> = Document extends { __apiType?: (variables: infer Input) => infer Result }
  ? Record<never, never> extends Input
    ? (variables?: Input, options?: { signal?: AbortSignal }) => Promise<Result>
    : (variables: Input, options?: { signal?: AbortSignal }) => Promise<Result>
  : (variables?: Variables, options?: { signal?: AbortSignal }) => Promise<unknown>

export interface GraphqlOptions<Queries, Mutations, State> {
  endpoint: string
  /** Called for each request, with the state of the store that makes it. */
  headers?: Dictionary<string> | ((state: State) => Dictionary<string> | Promise<Dictionary<string>>)
  queries?: Queries
  mutations?: Mutations
}

export interface GraphqlEffects<Queries, Mutations> {
  readonly queries: { readonly [Name in keyof Queries]: Effect<Queries[Name]> }
  readonly mutations: { readonly [Name in keyof Mutations]: Effect<Mutations[Name]> }
}

/** Makes an effect of each query and mutation. */
export function graphql<
  Queries extends Dictionary<RequestDocument> = Record<never, never>,
  Mutations extends Dictionary<RequestDocument> = Record<never, never>,
  State = unknown,
>(options: GraphqlOptions<Queries, Mutations, State>): GraphqlEffects<Queries, Mutations> {
  checkOptions('graphql', options, ['endpoint', 'headers', 'queries', 'mutations'])
  const { endpoint, headers, queries = {}, mutations = {} } = options
  if (typeof endpoint !== 'string') throw badArgument("graphql's endpoint", 'a URL')

  const effectsOf = (documents: Dictionary<RequestDocument>): Dictionary =>
    Object.fromEntries(
      Object.entries(documents).map(([name, document]) => {
        const forState =
          (state: unknown) =>
          async (variables?: Variables, { signal }: { signal?: AbortSignal } = {}) => {
            const requestHeaders = typeof headers === 'function' ? await headers(state as State) : headers
            const url = new URL(endpoint, (globalThis.location as Location | undefined)?.href).href
            try {
              const client = new GraphQLClient(url, {
                jsonSerializer: { stringify: JSON.stringify, parse: parseReply },
              })
              return await client.request<unknown>({ document, variables, requestHeaders, signal })
            } catch (error) {
              throw signal?.aborted ? error : describe(name, error)
            }
          }
        return [name, Object.assign(forState(undefined), { [STATE_AWARE]: forState })]
      }),
    )
  return { queries: effectsOf(queries), mutations: effectsOf(mutations) } as GraphqlEffects<
    Queries,
    Mutations
  >
}

/** Servers send `errors` as an object, as text and as an empty list too. This gives it the standard's form. */
function parseReply(text: string): unknown {
  const reply: unknown = JSON.parse(text)
  if (!isPlain(reply) || !('errors' in reply)) return reply
  const { errors: given, ...rest } = reply
  const errors = [given].flat().flatMap((error) => {
    if (!isPlain(error))
      return error ? { message: typeof error === 'string' ? error : JSON.stringify(error) } : []
    if (error.message && typeof error.message === 'string') return error
    return Object.keys(error).length ? { ...error, message: JSON.stringify(error) } : []
  })
  if (errors.length) return { ...rest, errors }
  const hasBlankErrors = Array.isArray(given) && given.length > 0
  return rest.data && !hasBlankErrors ? rest : { ...rest, errors: [{ message: 'the server gave no reason' }] }
}

function describe(name: string, cause: unknown): DepotError {
  const { response } = cause as { response?: { status: number; errors?: { message: string }[] } }
  if (!response) {
    const code = cause instanceof TypeError ? 'OFFLINE' : 'BAD_REPLY'
    return new DepotError(code, `The GraphQL operation ${name} got no usable reply: ${messageOf(cause)}`, {
      cause,
    })
  }
  const reasons = response.errors?.map(({ message }) => message).join('; ') ?? 'the server gave no reason'
  return new DepotError(
    'SERVER',
    `The GraphQL operation ${name} failed: ${reasons} (HTTP ${response.status})`,
    {
      cause,
      status: response.status,
    },
  )
}
