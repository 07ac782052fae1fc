// The only file that imports d3-dsv. The build bundles it. Only its `parseRows` is used, which needs no `eval`.
import { dsvFormat } from 'd3-dsv'

export function parseRows(text: string, delimiter: string): string[][] {
  return dsvFormat(delimiter).parseRows(text)
}
