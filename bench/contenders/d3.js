import { autoType, csvFormat, csvParse } from 'd3-dsv'

export const files = {
  readCsv: async (file) => csvParse(await file.text(), autoType),
  readJsonLines: async (file) => (await file.text()).split('\n').map((line) => JSON.parse(line)),
  writeCsv: (docs) => new Blob([csvFormat(docs)]),
}
