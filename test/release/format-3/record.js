// The same app as for format 1, so that the recordings hold the same.
export { record } from '../11c5b17/record.js'
