/** Gives `undefined` for a cell that does not fit. A cell that is thrown for is named by the caller. */
export type Read = (text: string) => unknown
