// Reading and writing a file of 200,000 rows.
import { check, cities, longestTask } from './workload.js'

async function rows() {
  return (await cities(2)).slice(0, 200_000).map(({ id, name, country, population, loc }) => {
    const [longitude, latitude] = loc.coordinates
    return { id, name, country, population, longitude, latitude }
  })
}

export async function files(contender) {
  const docs = await rows()
  const lines = docs.map((doc) =>
    Object.values({ ...doc, name: `"${doc.name.replaceAll('"', '""')}"` }).join(),
  )
  const given = {
    readCsv: new File([`${Object.keys(docs[0]).join()}\n${lines.join('\n')}`], 'cities.csv'),
    readJsonLines: new File([docs.map((doc) => JSON.stringify(doc)).join('\n')], 'cities.jsonl'),
  }
  const sumOf = (list) => list.reduce((sum, { population, latitude }) => sum + population + latitude, 0)
  const figures = {}
  for (const [way, file] of Object.entries(given)) {
    const { ms, longest, result } = await longestTask(() => contender.files[way](file))
    check(result.length === docs.length && sumOf(result) === sumOf(docs), way)
    Object.assign(figures, { [way]: ms, [`${way}Task`]: longest })
  }
  const { ms, result } = await longestTask(() => contender.files.writeCsv(docs))
  check((await result.text()).trim().split('\n').length === docs.length + 1, 'the lines written')
  return { ...figures, writeCsv: ms }
}
