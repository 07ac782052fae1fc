export { record } from '../app.js'
