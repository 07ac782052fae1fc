import { joinPath, type Dictionary } from '../data/objects.js'
import { ko } from '../knockout.js'
import type { Executions } from '../runtime/executions.js'

/** Marks an object among the effects that is handed over as it is. */
export const NOT_AN_EFFECT: unique symbol = Symbol()
/** On an effect that needs the state of the calling store: makes the function to call for that state. */
export const STATE_AWARE: unique symbol = Symbol()

/** The kinds of object whose methods are effects. Any other built-in is data, and would not work behind a proxy. */
const HOLDERS = / (Object|Module|EventTarget|Storage)]/

type Effect = ((...args: unknown[]) => unknown) & { [STATE_AWARE]?: (state: object) => Effect }

/** Whether a member of the effects is an effect or holds some, and is not just part of the language. */
export function holdsEffects(member: unknown, key: string | symbol): member is Dictionary {
  if (typeof key !== 'string' || key === 'constructor' || key === 'prototype') return false
  if (typeof member !== 'function')
    return HOLDERS.test(Object.prototype.toString.call(member)) && !(NOT_AN_EFFECT in (member as object))
  return !ko.isObservable(member) && !/\[native code]/.test(key in Function.prototype ? String(member) : '')
}

/**
 * Announces every call of a function inside the effects. It is a proxy because they may be class instances
 * that gain members later, or functions with methods of their own.
 */
export function watchEffects(
  executions: Executions,
  state: object,
  source: object,
  name = '',
  owner?: object,
): object {
  const wrapped = new Map<unknown, { member: unknown; proxy: object }>()
  // A proxy may not stand in for the members of a frozen target, so it gets a thawed twin.
  const thawed = (): object => (typeof source === 'function' ? () => undefined : { ...source })
  return new Proxy(Object.isFrozen(source) ? thawed() : source, {
    get(_target, key: string) {
      const member = (source as Dictionary)[key]
      if (!holdsEffects(member, key)) return member
      const known = wrapped.get(key)
      if (known?.member === member) return known.proxy
      const proxy = watchEffects(executions, state, member, joinPath(name, key), source)
      wrapped.set(key, { member, proxy })
      return proxy
    },
    set: (_target, key, value) => Reflect.set(source, key, value),
    apply(_target, _this, payload: unknown[]) {
      const effect = (source as Effect)[STATE_AWARE]?.(state) ?? (source as Effect)
      return executions.perform('effect', { name, payload }, () => effect.apply(owner, payload))
    },
  })
}
