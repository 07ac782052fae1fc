/** 96 random bits as text. `crypto.randomUUID` is missing from pages served over plain http. */
export function randomId(): string {
  const words = crypto.getRandomValues(new Uint32Array(3))
  return [...words].map((word) => word.toString(36).padStart(7, '0')).join('')
}
