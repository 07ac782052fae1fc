// The only file that imports csv-parse. The build bundles its browser form, which also runs in Node.js.
import { parse as parseCsv } from 'csv-parse/browser/esm/sync'

/** The options are csv-parse's. */
export function parse(text: string, options: object): void {
  parseCsv(text, options)
}
