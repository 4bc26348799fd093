import { SITE } from "../builders/static/image.js"
import type { Project } from "../model/project.js"
import { requireWithin } from "../model/source/paths.js"
import type { Settings } from "../settings/config.js"
import { schemaComment, type Upstream } from "./address.js"
import type { Survey } from "./adopt/adoption.js"
import { type Starting, startingOf } from "./starting.js"

export interface StarterSpec {
  path: string
  /** The project whose settings have to name it. */
  project?: string
  text: string
}

/**
 * A spec for the projects that share it. It names no program, so that it outlives a change of `name`.
 * A way to start the program that the project does not show is offered as a comment.
 */
function specFile(projects: Project<Settings>[], { versionArgument, server }: Starting, address: Upstream): string {
  const plain = projects.every(
    ({ recipe, settings }) =>
      recipe.kind !== "image" && [undefined, "default", "scratch"].includes(settings.base as string),
  )
  const nonRoot =
    plain &&
    projects.every(
      ({ settings, recipe }) =>
        !settings.container?.user && !(recipe.kind === "runtime" && recipe.defaultBase === SITE.defaultBase),
    )
  const isSmall = plain && !projects.some(({ recipe }) => recipe.kind === "runtime")
  const tests = [
    ["- name: stays small", `  inspect: { max_size: ${isSmall ? "500MiB" : "5GiB"} }`],
    nonRoot && ["- name: does not run as root", '  inspect: { user: "65532:65532" }'],
    versionArgument
      ? exitsTest("prints its version", versionArgument)
      : offered("For a program that exits:", exitsTest("starts", "--help")),
    server && !server.needs
      ? servesTest(server)
      : offered(
          server ? `The server seems to need ${server.needs}. Add that, and turn this on:` : "For a server:",
          servesTest(server ?? { port: 8080, path: "/" }),
        ),
  ]
  return `${schemaComment(address, "tests")}

# These run on every platform's image. Nothing is published unless all of them pass.
tests:
${tests.flatMap((lines) => (lines ? lines.map((line) => `  ${line}\n`).join("") : [])).join("\n")}`
}

const offered = (heading: string, lines: string[]) => [heading, ...lines].map((line) => `# ${line}`)

function exitsTest(name: string, argument: string): string[] {
  return [`- name: ${name}`, "  timeout: 1m", "  steps:", `    - run: [{ args: [${argument}] }]`]
}

function servesTest({ port, path, args, env = {}, isLenient }: NonNullable<Starting["server"]>): string[] {
  const variables = Object.entries(env).map(([name, value]) => `env: { ${name}: "${value}" }`)
  const keys = [port && `ports: [${port}]`, args && `args: [${args.join(", ")}]`, ...variables]
    .filter(Boolean)
    .join(", ")
  const request = path
    ? ["  steps:", `    - http: { url: "http://app:${port}${path}"${isLenient ? ", max_status: 499" : ""} }`]
    : []
  return [
    `- name: ${port ? "serves" : "stays up"}`,
    "  timeout: 3m",
    "  services:",
    `    app: {${keys && ` ${keys} `}}`,
    ...request,
  ]
}

/**
 * One spec in each place where a project looks for one and finds none.
 * With `maySplit`, projects that start in different ways get a file each, which their settings then have to name.
 */
export async function specFiles(projects: Project<Settings>[], survey: Survey, address: Upstream, maySplit: boolean) {
  const { paths } = survey.files
  const sharing = new Map<string, Project<Settings>[]>()
  for (const project of projects) {
    const { folder, settings } = project
    const path = requireWithin(folder, settings.tests ?? "tests.yaml", "tests")
    const exists = paths.has(path) || (!settings.tests && paths.has(path.replace(/yaml$/, "yml")))
    if (!exists) sharing.set(path, [...(sharing.get(path) ?? []), project])
  }
  const specs: StarterSpec[] = []
  for (const [path, users] of sharing) {
    const startings = await Promise.all(users.map((project) => startingOf(project, survey)))
    const agree = new Set(startings.map((starting) => JSON.stringify(starting))).size === 1
    if (agree || !maySplit) specs.push({ path, text: specFile(users, (agree && startings[0]) || {}, address) })
    else {
      const own = users.map((project, index) => ({
        path: `tests.${project.name}.yaml`,
        project: project.name,
        text: specFile([project], startings[index] ?? {}, address),
      }))
      specs.push(...own)
    }
  }
  return specs
}
