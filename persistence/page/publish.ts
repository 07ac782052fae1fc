import type { Observable } from '../../src/knockout.js'
import type { PluginHost } from '../../src/store/plugin.js'

/** Shows the app a new value. A subscriber of the app's that throws is reported, and does not stop our work. */
export function publish<T>(host: PluginHost, observable: Observable<T>, value: NoInfer<T>): void {
  try {
    if (observable.peek() !== value) observable(value)
  } catch (error) {
    host.report(error)
  }
}
