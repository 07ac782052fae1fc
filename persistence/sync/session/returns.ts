/** Coming back to a tab makes it visible, and gives it the focus a moment later. */
const ONE_RETURN_MS = 1000

/** Calls `listener` when the user or the network comes back. */
export function onReturn(listener: () => void, signal: AbortSignal): void {
  if (!('document' in globalThis)) return
  let last: { type: string; at: number } | undefined
  const note = ({ type }: Event): void => {
    const isEcho = last && last.type !== type && performance.now() - last.at < ONE_RETURN_MS
    last = isEcho ? undefined : { type, at: performance.now() }
    if (!isEcho) listener()
  }
  addEventListener('online', listener, { signal })
  addEventListener('focus', note, { signal })
  document.addEventListener('visibilitychange', (event) => document.hidden || note(event), { signal })
}
