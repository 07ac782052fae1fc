import uFuzzy from '@leeoniya/ufuzzy'

export const load = (docs) => docs

export function typos(docs) {
  const names = uFuzzy.latinize(docs.map(({ name }) => name)).map((name) => name.toLowerCase())
  const fuzzy = new uFuzzy({ intraMode: 1, intraIns: 1, intraSub: 1, intraTrn: 1, intraDel: 1 })
  return (text) => {
    const [found, info, order] = fuzzy.search(names, text, 0, Infinity)
    return (order?.map((i) => info.idx[i]) ?? found ?? []).slice(0, 10).map((position) => docs[position])
  }
}
