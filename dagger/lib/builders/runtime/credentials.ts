// A Node or Python image gets the project's whole folder, and on a developer's machine that holds more than the project.
import { readFile, stat } from "node:fs/promises"
import { join, posix } from "node:path"
import type { Directory } from "@dagger.io/dagger"
import pMap from "p-map"
import { printable } from "../../model/errors.js"
import { formatBytes } from "../../model/quantities.js"
import { isKeyOrLogin } from "../../model/secret-text.js"
import { withLocalCopy } from "../../model/source/local-copy.js"
import { ancestry, literalPattern } from "../../model/source/paths.js"
import { warn } from "../../model/warnings.js"
import type { PlanRequest } from "../builder.js"
import { readTexts } from "../declared/files.js"
import { ignorePatterns } from "../shared/dockerignore.js"
import { folderOf } from "./source.js"
import { entriesUnder } from "./survey.js"

const CREDENTIAL_NAME = new RegExp(
  `(^|/)(${[
    String.raw`id_(rsa|dsa|ecdsa|ed25519)(_sk)?|[^/]+\.(key|p8|p12|pfx|jks|keystore|ppk|kdbx|ovpn|keytab|kubeconfig|tfvars|tfstate(\.backup)?)`,
    String.raw`\.docker/config\.json|\.dockercfg|\.kube/config|kubeconfig|\.(gnupg|azure|config/(gcloud|gh))/.+|\.cargo/credentials(\.toml)?`,
    String.raw`\.(pgpass|my\.cnf|htpasswd|vault-token|s3cfg|boto|sentryclirc|terraformrc|dev\.vars)`,
    String.raw`\.?(secrets?|credentials|token|password)(\.(json|ya?ml|toml|ini|txt))?|\.secrets/.+|(client_secret|service[-_]?account)[^/]*\.json`,
  ].join("|")})$`,
  "i",
)
/** Code may quote a key, and a key is short. */
const CODE = /\.([cm]?[jt]sx?|py|md|rst|html?|css|map)$/
const LARGEST_KEY = 32 * 1024
const SHOWN_FILES = 20

interface Shipped {
  /** From the source's root. */
  path: string
  size: number
  isCredential: boolean
}

/**
 * Returns patterns, from `root`, for the credentials that git or Docker ignores, and warns of all else that looks out of
 * place. `shipped` is what the image would get of the folder `root`. `section` is the builder's, for the remedies.
 */
export async function ignoredCredentials(
  request: PlanRequest<unknown>,
  { source, shipped, root, section }: { source: Directory; shipped: Directory; root: string; section: string },
): Promise<string[]> {
  const [all, isIgnored] = await Promise.all([filesIn(shipped, root), ignoreTest(request, source)])
  const leftOut = all.filter((file) => file.isCredential && isIgnored(file.path))
  const tracked = all.filter((file) => file.isCredential && !isIgnored(file.path))
  const others = all.filter((file) => !file.isCredential && isIgnored(file.path)).sort((a, b) => b.size - a.size)
  const remedy = `under \`${section}.omit\``
  if (leftOut.length > 0) {
    warn(
      `These ignored files look like credentials, so the image does not get them: ${listed(leftOut)}.\n` +
        `Mount one that the program needs, or add it with \`container.files\`. To hide this warning, list them ${remedy}.`,
    )
  }
  if (tracked.length > 0) {
    warn(
      `The image gets files that look like credentials: ${listed(tracked)}.\nIf they are secret, list them ${remedy}.`,
    )
  }
  if (others[0]) {
    const largest = `${printable(others[0].path)} (${formatBytes(others[0].size)})`
    const what =
      others.length > 1
        ? `${others.length} files that git or Docker ignores. The largest is`
        : "a file that git or Docker ignores:"
    warn(`The image gets ${what} ${largest}.\nList what does not belong there ${remedy}.`)
  }
  return leftOut.map(({ path }) => literalPattern(posix.relative(root, path)))
}

function listed(files: Shipped[]): string {
  const more = files.length > SHOWN_FILES ? [`${files.length - SHOWN_FILES} more`] : []
  return printable([...files.slice(0, SHOWN_FILES).map(({ path }) => path), ...more].join(", "))
}

function filesIn(tree: Directory, root: string): Promise<Shipped[]> {
  return withLocalCopy(tree, async (copy) => {
    const describe = async (path: string): Promise<Shipped> => {
      const { size } = await stat(join(copy, path))
      const holdsKey = size <= LARGEST_KEY && !CODE.test(path) && isKeyOrLogin(await readFile(join(copy, path), "utf8"))
      return { path: posix.join(root, path), size, isCredential: holdsKey || CREDENTIAL_NAME.test(path) }
    }
    const paths = (await entriesUnder(copy, ".")).flatMap(({ path, isFile }) => (isFile ? path : []))
    return pMap(paths.sort(), describe, { concurrency: 16 })
  })
}

/** The engine applies the rules, as git and Docker would. */
async function ignoreTest({ files, folder }: PlanRequest<unknown>, source: Directory) {
  const dockerignores = ancestry(folder)
    .map((place) => posix.join(place, ".dockerignore"))
    .filter((path) => files.paths.has(path))
  const light = source.filter({ exclude: ["**/node_modules", "**/.git"] })
  const views = [
    { place: ".", tree: light.filter({ gitignore: true }) },
    ...[...(await readTexts(files, dockerignores))].map(([path, text]) => {
      const place = posix.dirname(path)
      return { place, tree: folderOf(light, place).filter({ exclude: ignorePatterns(text) }) }
    }),
  ]
  const kept = await Promise.all(
    views.map(async ({ place, tree }) => ({ place, paths: new Set(await tree.glob("**/*")) })),
  )
  return (path: string) =>
    kept.some(({ place, paths }) => {
      const inside = posix.relative(place, path)
      return !inside.startsWith("../") && !paths.has(inside)
    })
}
