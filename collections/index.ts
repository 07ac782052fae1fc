export { collection } from './collection.js'
export type { Schema } from './documents/schema.js'
export type { Collation } from './query/sort.js'
export type { Find, Patch, Path, SortBy } from './query/types.js'
export type { Explanation } from './table/query-run.js'
export type {
  Aggregate,
  AggregateOptions,
  Collection,
  CollectionDefinition,
  CollectionOptions,
  Draft,
  FindOptions,
  Row,
  View,
  ViewOptions,
} from './types.js'
export { mirror, type MirrorOptions } from './mirror/mirror.js'
export { readDocuments, type ReadOptions } from './read-documents.js'
export { writeDocuments, type WriteOptions } from './write-documents.js'
