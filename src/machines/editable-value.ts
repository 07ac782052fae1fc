import { DepotError } from '../errors.js'
import type { Value } from './chart.js'

/** A machine's value for the app. Assigning to a field of it is a write to the state, like any other. */
export function editableValue(
  value: Value,
  path: string,
  read: () => Value | undefined,
  write: (next: Value) => void,
): Value {
  const shown = { ...value }
  const edit = (key: string, field: unknown): void => {
    const now = read()
    if (key === 'current' || now?.current !== value.current) {
      throw new DepotError('READ_ONLY', `"${key}" of state.${path} cannot be assigned now. Send an event.`)
    }
    write({ ...now, [key]: field })
    shown[key] = field
  }
  if (value.machine) {
    shown.machine = editableValue(
      value.machine,
      path,
      () => read()?.machine,
      (machine) => write({ ...(read() as Value), machine }),
    )
  }
  const editable = {}
  for (const key of Object.keys(value)) {
    Object.defineProperty(editable, key, {
      enumerable: true,
      get: () => shown[key],
      set: (field) => edit(key, field),
    })
  }
  return Object.preventExtensions(editable) as Value
}
