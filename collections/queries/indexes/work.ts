/** Counts the documents that queries, indexes and views look at. Tests read it in place of a clock. */
export const work = { examined: 0 }
