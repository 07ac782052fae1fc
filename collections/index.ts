export { collection } from './collection.js'
export type { Schema } from './documents/schema.js'
export type { Collation } from './queries/sort.js'
export type { Find, Patch, Path, SortBy } from './queries/types.js'
export type { Explanation } from './queries/indexes/table-query.js'
export type {
  Aggregate,
  AggregateOptions,
  Collection,
  CollectionDefinition,
  CollectionOptions,
  Draft,
  DraftOf,
  FindOptions,
  Line,
  Row,
  View,
  ViewOptions,
} from './types.js'
export { mirror, type MirrorOptions } from './mirrors/array/mirror.js'
export { readDocuments, type ReadOptions } from './files/read-documents.js'
export { writeDocuments, type WriteOptions } from './files/write-documents.js'
