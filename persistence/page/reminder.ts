/**
 * A short text in localStorage, for what a later page must know although IndexedDB could not be told.
 * Where localStorage fails too, it lasts as long as this page.
 */
export class Reminder {
  private readonly key: string
  private fallback: string | undefined

  constructor(database: string, topic: string) {
    this.key = `knockout-depot:${topic}:${database}`
  }

  get(): string | undefined {
    try {
      return this.fallback ?? localStorage.getItem(this.key) ?? undefined
    } catch {
      return undefined
    }
  }

  /** Returns whether a later page will find it. `undefined` removes it. */
  set(text: string | undefined): boolean {
    try {
      if (text === undefined) localStorage.removeItem(this.key)
      else localStorage.setItem(this.key, text)
      this.fallback = undefined
      return true
    } catch {
      this.fallback = text
      return false
    }
  }
}
