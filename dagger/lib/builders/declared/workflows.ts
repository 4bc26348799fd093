// Reads the steps of GitHub's workflows, with their expressions filled in as for a release.
import { type DeclaringFile, type Tree, textEntries, textsOf, treeOf, treesOf, yamlOf } from "./files.js"
import { pairs, type ShellCommand, shellCommands, type TextOf } from "./shell.js"
import { UNKNOWN, unsetVariable } from "./values.js"

export interface WorkflowStep {
  /** The action, without its version. */
  uses?: string
  inputs: Record<string, string | undefined>
  /** Those that it is known to give. */
  outputs: Record<string, string | undefined>
  commands: ShellCommand[]
  /** Its `working-directory`. */
  folder?: string
}

const MOST_COMBINATIONS = 32

/** The steps of each job, once for each row of its matrix. `repository` is `owner/name`, if that is known. */
export function workflowJobs(file: DeclaringFile, textOf: TextOf, repository?: string): WorkflowStep[][] {
  const workflow = yamlOf(file)
  return Object.values(treeOf(workflow.jobs))
    .map(treeOf)
    .flatMap((job) => {
      // A job that calls another workflow has its inputs where a step would.
      const steps = job.uses ? [job] : treesOf(job.steps)
      return matrixRows(treeOf(treeOf(job.strategy).matrix)).map((row) => {
        const context = new Map([...githubContext(repository), ...row])
        const variables = new Map(repository ? [["GITHUB_REPOSITORY", repository]] : [])
        for (const [name, value] of [workflow.env, job.env].flatMap(textEntries)) {
          variables.set(name, fillExpressions(value, context, variables))
        }
        return steps.map((step) => readStep(step, context, variables, textOf))
      })
    })
}

function githubContext(repository: string | undefined): [string, string][] {
  const [owner = UNKNOWN, name = UNKNOWN] = repository?.split("/") ?? []
  return Object.entries({
    "github.repository": `${owner}/${name}`,
    "github.repository_owner": owner,
    "github.actor": owner,
    "github.event.repository.name": name,
    "github.ref": "refs/tags/{version}",
    "github.event.release.tag_name": "{version}",
    "github.workspace": ".",
  })
}

function matrixRows({ include, exclude: _, ...axes }: Tree): [string, string][][] {
  const entries = (key: string, value: unknown): [string, string][] =>
    typeof value === "string" ? [[key, value]] : textEntries(value).map(([name, text]) => [`${key}.${name}`, text])
  let rows: [string, string][][] = [[]]
  for (const [name, values] of Object.entries(axes)) {
    if (!Array.isArray(values) || values.length === 0) continue
    rows = rows.flatMap((row) => values.map((value) => [...row, ...entries(`matrix.${name}`, value)]))
    rows = rows.slice(0, MOST_COMBINATIONS)
  }
  const added = Array.isArray(include) ? include.map((row) => entries("matrix", row)) : []
  return added.length > 0 && rows[0]?.length === 0 ? added.slice(0, MOST_COMBINATIONS) : rows
}

function readStep(step: Tree, context: Map<string, string>, shared: Map<string, string>, textOf: TextOf): WorkflowStep {
  const variables = new Map(shared)
  const fill = (text: string) => fillExpressions(text, context, variables)
  for (const [name, value] of textEntries(step.env)) variables.set(name, fill(value))
  const [id] = textsOf(step.id)
  const uses = textsOf(step.uses)[0]?.replace(/@.*/, "")
  const inputs = Object.fromEntries(textEntries(step.with).map(([name, value]) => [name, fill(value)]))
  const script = fill(textsOf(step.run)[0] ?? "")
  const commands = shellCommands(script, variables, textOf)

  const echoed = pairs(commands.flatMap(({ words }) => (words[0] === "echo" ? words.slice(1, 2) : [])))
  for (const [name, value] of script.includes("GITHUB_ENV") ? Object.entries(echoed) : []) shared.set(name, value)
  const isMetadata = /(metadata-action|docker-meta)$/.test(uses ?? "")
  const outputs = isMetadata ? metadataOutputs(inputs) : script.includes("GITHUB_OUTPUT") ? echoed : {}
  for (const [name, value] of Object.entries(outputs)) context.set(`steps.${id}.outputs.${name}`, value)
  return { uses, inputs, outputs, commands, folder: textsOf(step["working-directory"])[0] }
}

/** What docker/metadata-action gives for a release. */
function metadataOutputs({ images = "", flavor = "", tags = "", labels = "" }: WorkflowStep["inputs"]) {
  const affix = (name: string, text: string) => new RegExp(`\\b${name}=([\\w.-]+)`).exec(text)?.[1]
  const versioned = tags.split("\n").flatMap((line) => {
    const spelt = line
      .replace(/\{\{\s*raw\s*\}\}/, "{version}")
      .replace(/\{\{\s*(version|major\s*\}\}\.\{\{\s*minor\s*\}\}\.\{\{\s*patch)\s*\}\}/, "{bareVersion}")
      .replace(/(?<=type=match,\s*pattern=)(v\(|\\d)[^,]*/, "{bareVersion}")
    const pattern = /\b(?:pattern|value)=([^,\s]+)/.exec(spelt)?.[1] ?? ""
    const tag = /\{(bareV|v)ersion\}/.test(pattern) ? pattern : line.includes("event=tag") ? "{version}" : undefined
    return tag ? [{ tag, line }] : []
  })
  const release = (versioned.length > 0 ? versioned : [{ tag: "{version}", line: "" }]).map(({ tag, line }) => {
    const [prefix, suffix] = ["prefix", "suffix"].map((name) => affix(name, flavor) ?? affix(name, line) ?? "")
    return `${prefix}${tag}${suffix}`
  })
  const names = images.split(/[\n,]/).map((item) => item.trim().replace(/^name=/, ""))
  const others = tags.split("\n").flatMap((line) => {
    const raw = /^\s*(?:type=raw,.*?value=|type=raw,|)([\w.-]+)(,|\s*$)/.exec(line)?.[1]
    return (
      { sha: "sha-{shortRevision}", edge: "edge", schedule: "nightly" }[/type=(\w+)/.exec(line)?.[1] ?? ""] ?? raw ?? []
    )
  })
  const references = names
    .filter((name) => name && !name.includes("="))
    .flatMap((name) => [...release, ...others].map((tag) => `${name}:${tag}`))
  const version = /pattern=\{\{\s*version/.test(tags) ? "{bareVersion}" : "{version}"
  return { tags: references.join("\n"), labels, version, rules: tags }
}

function fillExpressions(text: string, context: Map<string, string>, variables: Map<string, string>): string {
  return text.replace(/\$\{\{\s*(.*?)\s*\}\}/gs, (_, expression: string) => {
    if (!/^[\w.-]+$/.test(expression)) return UNKNOWN
    const variable = expression.startsWith("env.") ? variables.get(expression.slice(4)) : undefined
    return variable ?? context.get(expression) ?? unsetVariable(expression.replace(/.*\./, ""))
  })
}
