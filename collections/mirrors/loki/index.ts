export { mirrorLoki, type LokiCollection } from './mirror-loki.js'
