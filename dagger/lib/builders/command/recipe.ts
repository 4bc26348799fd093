import { posix } from "node:path"
import { type Container, dag, ExistsType } from "@dagger.io/dagger"
import { withVariables } from "../../image/variables.js"
import { withBuildFolder, withoutOldSteps, withSharedCache } from "../../model/caches.js"
import { InputError, quoted } from "../../model/errors.js"
import type { Target } from "../../model/platforms.js"
import { buildPlatform } from "../../model/platforms.js"
import type { BuildResources, Command, Recipe } from "../../model/recipe.js"
import { contains, literalPattern, requireWithin } from "../../model/source/paths.js"
import { fill, UNVERSIONED } from "../../model/stamp.js"
import type { PlanRequest } from "../builder.js"
import { withFreshTimes } from "../shared/fresh-source.js"
import { dockerVariables, perPlatform } from "../shared/platform-values.js"
import { withNetrc } from "../shared/secrets.js"
import type { CommandSettings } from "./settings.js"
import { expand, targetVariables, type Variables } from "./variables.js"

const SOURCE = "/src"
const OUTPUT = "/out/binary"

export async function plan({ settings, files, folder, stamp }: PlanRequest<CommandSettings>): Promise<Recipe> {
  const { run } = settings
  if (!run) throw new InputError("command.run is missing. Give the command that compiles one platform into $OUTPUT.")
  const invalid = Object.keys({ ...settings.env, ...settings.names, ...settings.secrets }).find(
    (key) => !/^[A-Za-z_]\w*$/.test(key),
  )
  if (invalid !== undefined) {
    throw new InputError(`command: ${quoted(invalid)} is not a variable's name. Use letters, digits and underscores.`)
  }
  const names = Object.entries(settings.names ?? {}).map(([name, values]) => ({
    name,
    values: perPlatform(`command.names.${name}`, values),
  }))
  const included = (settings.include ?? []).map((given) => {
    const path = requireWithin(folder, given, "command.include")
    if (path === "." || files.paths.has(path) || files.paths.has(`${path}/`)) return path
    throw new InputError(`command.include: there is no ${quoted(path)}. Give its path from the project's folder.`)
  })
  const readable = [folder, ...included]
  const workdir = posix.join(SOURCE, folder)
  const suggestions = [settings.output?.replace(/\.exe$/, "") ?? "", folder].map((path) => posix.basename(path))
  const name = suggestions.find((word) => /^\w[\w.+-]*$/.test(word)) ?? "app"

  const withTools = (toolchain: Container) =>
    settings.setup ? toolchain.withExec(argumentsOf(settings.setup)) : toolchain

  async function variablesFor(toolchain: Container, target: Target) {
    const own: Variables = {
      ...targetVariables(target),
      ...dockerVariables("BUILD", await buildPlatform()),
      ...Object.fromEntries(names.map(({ name, values }) => [name, values.get(target.platform) ?? ""])),
      VERSION: stamp.version ?? UNVERSIONED,
      REVISION: stamp.revision ?? "unknown",
    }
    const pairs = (await toolchain.envVariables()).map(async (variable) => [
      await variable.name(),
      await variable.value(),
    ])
    const inherited: Variables = { HOME: "/root", ...Object.fromEntries(await Promise.all(pairs)) }
    for (const [name, value] of Object.entries(settings.env ?? {})) {
      own[name] = fill(expand(value, { ...inherited, ...own }), stamp, target)
    }
    const output = settings.output && expand(settings.output, { ...inherited, ...own, OUTPUT }, "command.output")
    own.OUTPUT = posix.resolve(workdir, output ?? (target.os === "windows" ? `${OUTPUT}.exe` : OUTPUT))
    return { own: { HOME: inherited.HOME, ...own }, all: { ...inherited, ...own }, output: own.OUTPUT }
  }

  async function prepare(
    resources: BuildResources,
    target: Target,
    key: "run" | "test" | "lint",
    line: string | string[],
  ) {
    const { toolchain, source } = resources
    const { own, all, output } = await variablesFor(toolchain, target)
    const caches = (settings.cache ?? []).map((path) =>
      posix.resolve(workdir, expand(path.replace(/^~(?=\/)/, "$HOME"), all, "command.cache")),
    )
    const holder = caches.find((cache) => contains(cache, output))
    if (holder) {
      throw new InputError(
        `command.output is inside the cache ${holder}, which no file can be taken from. Drop it, and end the command by copying the file to $OUTPUT.`,
      )
    }
    const buildFolders = caches.filter((path) => contains(SOURCE, path))
    const mountCache = (path: string) =>
      buildFolders.includes(path)
        ? withBuildFolder(resources, path, "command", name, target.platform, path)
        : withSharedCache(resources, path)
    const container = caches
      .reduce(
        (cached, path) => cached.with(mountCache(path)),
        withTools(toolchain.withUser("0:0").with(withoutOldSteps(resources)))
          .withMountedTemp("/tmp")
          .withDirectory(posix.dirname(OUTPUT), dag.directory())
          .withMountedDirectory(
            SOURCE,
            readable.includes(".") ? source : source.filter({ include: readable.map(literalPattern) }),
          ),
      )
      .withWorkdir(workdir)
      .with(withVariables(own))
    const args = argumentsOf(line, (word) => expand(word, all, `command.${key}`))
    return {
      container,
      output,
      buildFolders,
      args: buildFolders.length > 0 ? withFreshTimes(SOURCE, args, buildFolders) : args,
    }
  }

  function withSecrets(container: Container, secrets: BuildResources["secrets"]): Container {
    const mounted = secrets.reduce(
      (next, { id, secret }) => next.withMountedSecret(`/run/secrets/${id}`, secret),
      container,
    )
    return Object.entries(settings.secrets ?? {}).reduce(
      (next, [variable, id]) => {
        const found = secrets.find((secret) => secret.id === id)
        if (found) return next.withSecretVariable(variable, found.secret)
        throw new InputError(
          `command.secrets.${variable} needs the secret ${quoted(id)}. Pass it as --secret=env://VARIABLE --secret-id=${id}.`,
        )
      },
      mounted.with(withNetrc(secrets)),
    )
  }

  async function check(key: "test" | "lint", resources: BuildResources): Promise<Command[]> {
    const line = settings[key]
    if (!line) return []
    const { container, args } = await prepare(resources, await buildPlatform(), key, line)
    return [{ name: `command.${key}`, container, args }]
  }

  return {
    kind: "binary",
    name,
    toolchain: {},
    wrongArchitectureRemedy: () =>
      "`command.run` has to tell the compiler the target. Pass it $ZIG_TARGET, $GNU_TRIPLE, $RUST_TARGET, $TARGETARCH or one of `command.names`.",

    checkTarget({ platform }) {
      const lacking = names.find(({ values }) => !values.has(platform))
      if (!lacking) return
      throw new InputError(
        `command.names.${lacking.name} has no value for ${platform}. Add one, or list the platform under \`unavailable\`.`,
      )
    },

    async build(target, resources) {
      const { container, args, output } = await prepare(resources, target, "run", run)
      const finished = withSecrets(container, resources.secrets).withExec(args)
      // The source is a mount, and so not part of the root.
      const [tree, path] = contains(SOURCE, output)
        ? [finished.directory(SOURCE), posix.relative(SOURCE, output)]
        : [finished.rootfs(), output]
      if (await tree.exists(path, { expectedType: ExistsType.RegularType })) return { binary: finished.file(output) }
      throw new Error(
        `The command succeeded, but left no file at ${output}.\nWrite the program to $OUTPUT, or set \`command.output\` to where it goes, outside /tmp.`,
      )
    },

    async workbench(resources) {
      const { container, buildFolders } = await prepare(resources, await buildPlatform(), "run", run)
      const plain = buildFolders.reduce((next, path) => next.withoutMount(path), container)
      return { container: plain.withMountedDirectory(SOURCE, resources.source), path: SOURCE }
    },

    unitTests: async (resources, target) => (target ? [] : check("test", resources)),
    lint: (resources) => check("lint", resources),
  }
}

function argumentsOf(line: string | string[], fillIn = (word: string) => word): string[] {
  return typeof line === "string" ? ["sh", "-ec", line] : line.map(fillIn)
}
