// Between two calls, Dagger keeps only an object's fields, and those cannot hold arbitrary nested data.
// So we store our state as one JSON text, plus a list for each type of Dagger object that it refers to.
import { randomUUID } from "node:crypto"
import type { Container, Directory, File, Secret, Service } from "@dagger.io/dagger"

export interface PackedState {
  json: string
  heldContainers: Container[]
  heldDirectories: Directory[]
  heldFiles: File[]
  heldSecrets: Secret[]
  heldServices: Service[]
  /** Only the library gives any, and it runs the module in its own process. */
  callbacks?: unknown[]
}

/**
 * Each type is recognised by a method that only it has. `instanceof` would fail, because Dagger creates a function's
 * arguments from a second copy of these classes.
 */
const MARKS = {
  heldContainers: "withExec" satisfies keyof Container,
  heldDirectories: "entries" satisfies keyof Directory,
  heldFiles: "contents" satisfies keyof File,
  heldSecrets: "plaintext" satisfies keyof Secret,
  heldServices: "endpoint" satisfies keyof Service,
}
type List = keyof typeof MARKS

export function listFor(item: unknown): List | undefined {
  const has = (method: string) => typeof Object(item)[method] === "function"
  return has("id") ? (Object.keys(MARKS) as List[]).find((list) => has(MARKS[list])) : undefined
}

/** Turns a value into JSON. Each Dagger object in it moves to a list, and the JSON keeps its index there. */
export function pack(value: unknown): PackedState {
  const state: PackedState = {
    json: "",
    heldContainers: [],
    heldDirectories: [],
    heldFiles: [],
    heldSecrets: [],
    heldServices: [],
  }
  // Dagger reuses any earlier object with equal fields, even one whose containers are gone. A random id prevents that.
  state.json = JSON.stringify({ instance: randomUUID(), value }, (_, item: unknown) => {
    if (typeof item === "function") {
      state.callbacks ??= []
      return { $list: "callbacks", $index: state.callbacks.push(item) - 1 }
    }
    const list = listFor(item)
    return list ? { $list: list, $index: (state[list] as unknown[]).push(item) - 1 } : item
  })
  return state
}

export function unpack<Value>(state: PackedState): Value {
  return JSON.parse(state.json, (_, item) => (item?.$list ? state[item.$list as List][item.$index] : item)).value
}
