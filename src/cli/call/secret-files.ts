import { PROJECT_FLAGS } from "../grammar.js"
import type { Request } from "../input/parse.js"

/** The .env and every file:// secret. */
export function secretFiles(request: Request): string[] {
  return [request.envFile ?? [], givenSecretFiles(request)].flat()
}

export function givenSecretFiles({ project, steps }: Request): string[] {
  const given = [{ command: { parameters: PROJECT_FLAGS }, values: project }, ...steps].flatMap(({ command, values }) =>
    command.parameters.filter(({ type }) => type === "Secret").map(({ name }) => values[name]),
  )
  return given.flat().flatMap((value) => /^file:\/\/(.+)/s.exec(String(value))?.[1] ?? [])
}
