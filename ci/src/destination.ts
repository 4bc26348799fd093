// Decides where a job's images go and with which login. Nothing here runs anything.
import { InputError, parseHost, parseReference } from "../../dagger/entry.js"
import { type Inputs, variableFor } from "./inputs.js"
import type { System } from "./systems.js"

/** What this script reads of `plan --format=json`. */
export interface Plan {
  /** `tagOwner` is set if the git tag releases another project than this one. */
  projects: { name: string; platforms: string[]; tags: string[]; runs?: Runs; tagOwner?: string }[]
  matrix: { include: Part[] }
}

/** For each stage, the platforms whose programs it runs. */
export type Runs = Record<"build" | "spec" | "unitTests" | "unitGate", string[]>

/** One platform of one project. `project` is empty unless omniarch.yaml has `projects`. */
export interface Part {
  name: string
  project: string
  platform: string
  slug: string
}

export interface Login {
  flags: string[]
  variables: Record<string, string>
}

/** The names for --image: the input's, else none if the settings name some, else the repository's own. */
export function imagesFor(inputs: Inputs, system: System, plan: Plan): string[] {
  if (inputs.images.length > 0 || plan.projects.some(({ tags }) => tags.length > 0)) return inputs.images
  const host = inputs.registry ? parseHost(inputs.registry) : system.host
  if (!host) {
    throw new InputError(`This project has no container registry. Turn it on, or set ${variableFor("image")}.`)
  }
  const hasProjects = plan.matrix.include.some(({ project }) => project)
  return [`${host}/${system.path}${hasProjects ? "/{project}" : ""}`]
}

/** The repositories that one project is published to, given what `imagesFor` chose. */
export function repositoriesOf(name: string, images: string[], plan: Plan): string[] {
  const planned = plan.projects.find((project) => project.name === name)?.tags ?? []
  const references = images.length > 0 ? images.map((image) => image.replaceAll("{project}", () => name)) : planned
  if (references.length === 0) throw new InputError(`${name} has no \`image\` in omniarch.yaml, as others do. Add one.`)
  return [...new Set(references.map((reference) => parseReference(reference).name))]
}

/** Where one runner leaves its platform for `merge`. It is a repository of its own, which can have a retention rule. */
export function partAddress(part: Part, [repository]: string[], inputs: Inputs, system: System): string {
  const parts = inputs.parts ? parseReference(inputs.parts).name : `${repository}${system.partsSuffix}`
  return `${parts}:run-${system.runId}-${part.name.replace(/[^\w.-]/g, "-")}-${part.slug}`
}

/**
 * The login for `addresses`, which are the project's `repositories` or its parts. The password goes to one host,
 * and the job's own token to the system's own registry alone. Any other host uses the Docker config.
 */
export function loginFor(addresses: string[], repositories: string[], inputs: Inputs, system: System): Login {
  const hosts = hostsOf(addresses)
  const ownHost = system.host && parseHost(system.host)
  if (inputs.password) {
    const host = passwordHost(repositories, inputs)
    const username = inputs.username ?? (host === ownHost ? system.username : undefined)
    if (!username) throw new InputError(`There is a password for ${host} and no username. Give \`username\`.`)
    if (hosts.includes(host)) return login(host, username, "password", inputs.password)
  } else if (inputs.username) {
    throw new InputError("There is a username and no password. Check that its secret is set.")
  }
  if (!ownHost || !hosts.includes(ownHost)) return NO_LOGIN
  if (system.tokenRemedy) throw new InputError(system.tokenRemedy)
  return system.username && system.token ? login(ownHost, system.username, "token", system.token) : NO_LOGIN
}

const NO_LOGIN: Login = { flags: [], variables: {} }

function passwordHost(repositories: string[], { registry, parts }: Inputs): string {
  const hosts = hostsOf(repositories)
  const [only, another] = hosts
  if (!registry && only && !another) return only
  const named = registry && parseHost(registry)
  if (named && hostsOf([...repositories, ...(parts ? [parts] : [])]).includes(named)) return named
  throw new InputError(
    `The images are on ${hosts.join(" and ")}. Set \`registry\` to the one that the password is for.`,
  )
}

function hostsOf(addresses: string[]): string[] {
  return [...new Set(addresses.map((address) => parseReference(address).host))]
}

/** The secret stays in a variable, since any process can read another's arguments. */
function login(host: string, username: string, input: string, secret: string): Login {
  const variable = variableFor(input)
  return {
    flags: [`--registry=${host}`, `--username=${username}`, `--password=env://${variable}`],
    variables: { [variable]: secret },
  }
}
