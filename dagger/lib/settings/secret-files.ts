// Dagger reads the caller's folder whole, so a `file://` secret that lies in it would be built into the image.
import { posix } from "node:path"
import type { Directory, Secret } from "@dagger.io/dagger"
import type { Inputs } from "../model/inputs.js"
import { LIMITS } from "../model/limits.js"
import { leadsToFile } from "../model/source/links.js"
import { literalPattern } from "../model/source/paths.js"

/** A module does not know the source's path on the host, so a secret's file is known by its name and its content. */
export async function withoutSecretFiles(inputs: Inputs, secrets: Secret[]): Promise<Inputs> {
  const hide = async (folder: Directory) => {
    const copies = (await Promise.all(secrets.map((secret) => copiesOf(secret, folder)))).flat()
    return copies.length > 0 ? folder.filter({ exclude: copies.map(literalPattern) }) : folder
  }
  return { ...inputs, source: await hide(inputs.source), root: inputs.root && (await hide(inputs.root)) }
}

async function copiesOf(secret: Secret, folder: Directory): Promise<string[]> {
  const path = /^file:\/\/([^?]+)/.exec(await secret.uri())?.[1]
  const copies: string[] = []
  for (const namesake of path ? await folder.glob(`**/${literalPattern(posix.basename(path))}`) : []) {
    const file = folder.file(namesake)
    if (!(await leadsToFile(folder, namesake)) || (await file.size()) > LIMITS.settingsFileBytes) continue
    if ((await file.contents()).trim() === (await secret.plaintext()).trim()) copies.push(namesake)
  }
  return copies
}
