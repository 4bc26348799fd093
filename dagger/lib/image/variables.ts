import type { Container } from "@dagger.io/dagger"

/** For `container.with(…)`. An undefined value is left unset. */
export function withVariables(variables: Record<string, string | undefined>) {
  return (container: Container): Container =>
    Object.entries(variables).reduce(
      (next, [name, value]) => (value === undefined ? next : next.withEnvVariable(name, value)),
      container,
    )
}

const asked = new WeakMap<Container, Map<string, Promise<string>>>()

/** Asks once for all platforms. A variable that is not set is empty. */
export function variableOf(container: Container, name: string): Promise<string> {
  const known = asked.get(container) ?? new Map<string, Promise<string>>()
  const value = known.get(name) ?? container.envVariable(name).then((text) => text ?? "")
  asked.set(container, known.set(name, value))
  return value
}
