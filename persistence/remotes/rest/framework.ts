import type { FieldTypes } from '../../../src/data/field-types.js'
import type { Lists } from '../../../src/data/lists.js'
import type { Dictionary } from '../../../src/data/objects.js'
import type { Key } from '../../../src/stream/commit.js'
import type { PageRequest } from '../remote.js'
import type { Reply } from '../reply.js'

// What a preset knows of its framework. Each fact here is fixed by that framework's source.

/** Holds it apart from the options, so that `headers` does not replace it. */
export const FRAMEWORK: unique symbol = Symbol('framework')

export interface Framework {
  readonly headers?: (method: string) => Dictionary<string>
  /** The page's CSRF token, as a header for writes. */
  readonly csrf?: () => Dictionary<string>
  readonly lapse?: LapseSigns
  /** Whether a request was made as a user, for a server that shows nothing to others, and does not say why. */
  readonly hasUser?: (sent: Headers) => boolean
  /** The status that a reply to a write stands for, where the framework uses another. */
  readonly meaning?: (reply: Reply, method: string) => number | undefined
  /** Makes plain data of a reply's JSON. */
  readonly revive?: (json: unknown) => unknown
  /** The next page of a list that has no link to it. */
  readonly next?: (body: unknown) => string | undefined
  /** Whether a list's last page is all that its URL has asked for, whatever the total. */
  readonly isWhole?: (reply: Reply, url: URL) => boolean
  /** The parameter that asks for what has changed. */
  readonly since?: (since: { field: string; parameter: string }, value: unknown, url: URL) => Dictionary
  /** A document's URL in its other form, where its key alone does not say which is right. */
  readonly otherUrl?: (key: Key, list: URL) => string | undefined
  /** For a framework that takes only the changed items of a list. `sent` has those, in the order that its errors count. */
  readonly changedItems?: (
    fields: Dictionary,
    before: Dictionary,
    lists: Lists,
  ) => { sent: Dictionary; body: Dictionary }
  /** Asks for one page of a table that is loaded on demand. */
  readonly parameters?: (request: PageRequest, keyField: string, fields: FieldTypes, list: URL) => Dictionary
  readonly form?: FormStyle
  /** How a file is written in JSON, if not in base64. */
  readonly bytes?: (bytes: Uint8Array) => string
}

/** For the replies to a write that may be a refusal, or else a lapsed session or a stale CSRF token. */
export interface LapseSigns {
  suspects(reply: Reply, hasToken: boolean): boolean
  /** Is asked once a read has succeeded. `likely` is for a sign that a lack of rights would give too. */
  confirms(reply: Reply, probe: Probe): Promise<boolean | 'likely'> | boolean
}

/** Requests that change nothing, and show how the server treats this session. */
export interface Probe {
  /** A write to a document that cannot exist, or to a collection that does not. */
  write(
    method: 'PATCH' | 'DELETE',
    options?: { withoutToken?: boolean; isElsewhere?: boolean },
  ): Promise<Reply>
  /** Whether somebody who is not logged in may read the list. */
  areReadsOpen(): Promise<boolean>
}

/** How a framework reads a multipart form. */
export interface FormStyle {
  /** The name of a nested field. A position is a number. */
  readonly name?: (path: readonly (string | number)[], list: URL) => string
  /** Whether a nested value also goes whole, as JSON. */
  readonly addsJson?: boolean
  readonly booleans?: readonly [no: string, yes: string]
  /** The field that names the method, where only a POST may have a form. */
  readonly methodField?: string
}
