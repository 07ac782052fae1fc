/** A value in a form that `eql` compares exactly: with the order of fields, and the content of files. */
export async function exactly(value) {
  if (value instanceof Blob) {
    const { name, type, lastModified } = value
    return { name, type, lastModified, bytes: [...new Uint8Array(await value.arrayBuffer())] }
  }
  if (Array.isArray(value)) return Promise.all(value.map(exactly))
  if (value === null || value === undefined || Object.getPrototypeOf(value) !== Object.prototype) return value
  return { fields: await exactly(Object.entries(value)) }
}
