import type { Disposable } from '../knockout.js'

let collected: Disposable[] | undefined

/** Hands `thing` to the component that is being built, if there is one, to be ended with it. */
export function scoped<T extends Disposable>(thing: T): T {
  collected?.push(thing)
  return thing
}

/** Runs `build`, gathering into `into` the views, reactions and listeners that it makes. */
export function collecting<T>(into: Disposable[] | undefined, build: () => T): T {
  const outer = collected
  collected = into
  try {
    return build()
  } finally {
    collected = outer
  }
}
