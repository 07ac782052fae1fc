import { request, type RequestDocument, type Variables } from 'graphql-request'
import { STATE_AWARE } from '../actions/effects.js'
import type { Dictionary } from '../data/objects.js'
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
              return await request<unknown>({ url, document, variables, requestHeaders, signal })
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

function describe(name: string, cause: unknown): DepotError {
  const { response } = cause as { response?: { status: number; errors?: { message: string }[] } }
  if (!response) {
    const code = cause instanceof TypeError ? 'OFFLINE' : 'BAD_REPLY'
    return new DepotError(code, `The GraphQL operation ${name} got no usable reply: ${messageOf(cause)}`, {
      cause,
    })
  }
  const reasons = response.errors?.map(({ message }) => message).join('; ') ?? `HTTP ${response.status}`
  return new DepotError('SERVER', `The GraphQL operation ${name} failed: ${reasons}`, {
    cause,
    status: response.status,
  })
}
