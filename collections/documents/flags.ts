// What is remembered of a collection besides its documents. With `persist`, it outlasts the page.

/** The field in which a mirrored document keeps its place in the array, unless another is named. */
export const ORDER_FIELD = 'mirrorOrder'

/** A mirror has had its turn to put the app's own items in. */
export const MIRRORED = 'mirrored'
/** The server's documents have `ORDER_FIELD`, so it is no local field. */
export const ORDER_IS_SENT = 'order is sent'
