import { posix } from "node:path"
import { type Container, dag, type Secret } from "@dagger.io/dagger"
import { InputError, quoted } from "../../model/errors.js"
import { containerFor, type Target } from "../../model/platforms.js"
import type { BuildResources } from "../../model/recipe.js"
import { mountsOf } from "./parse.js"
import { type StageGraph, stepsOf } from "./stages.js"

/** A build finds secrets by name, and one from the command line has none. */
export function secretsByName(secrets: BuildResources["secrets"]): Promise<Secret[]> {
  return Promise.all(
    secrets.map(async ({ id, secret }) =>
      (await secret.name()) === id ? secret : dag.setSecret(id, await secret.plaintext()),
    ),
  )
}

/** Throws for a required secret that is missing. Returns a warning for an optional one, if another goes unused. */
export function checkSecrets(file: string, { needed }: StageGraph, given: string[]): string | undefined {
  const mounts = stepsOf(needed).flatMap((step) =>
    mountsOf(step)
      .filter(({ type }) => type === "secret")
      .map(({ required, target = "", source, id = posix.basename(target) }) => ({ id: source ?? id, required, step })),
  )
  const missing = mounts.filter(({ id }) => !id.includes("$") && !given.includes(id))
  const hasSpare = given.some((name) => !mounts.some(({ id }) => id === name))
  const needful = missing.find(({ required }) => required === "true")
  const mount = needful ?? (hasSpare ? missing[0] : undefined)
  if (!mount) return undefined
  const { id, step } = mount
  const message =
    `${file}:${step.line} ${needful ? "requires" : "mounts"} the secret ${quoted(id)}, and was given ${given.map(quoted).join(", ") || "none"}.\n` +
    `Pass it as --secret=env://VARIABLE --secret-id=${id}.`
  if (needful) throw new InputError(message)
  return message
}

/**
 * Dagger leaves a build's secrets on the result, as variables and at whatever paths RUN chose, and cannot list them.
 * An archive holds only layers and configuration, so what is read back from one has none.
 */
export function withoutSecrets(image: Container, { platform }: Target): Container {
  return containerFor(platform).import_(image.asTarball())
}
