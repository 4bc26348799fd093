import { posix } from "node:path"
import { quoted } from "../../model/errors.js"
import { readText, type SourceFiles } from "../../model/source/source-files.js"
import { warn } from "../../model/warnings.js"
import { parseStart, type Start, startText, USUAL_PORT } from "./command.js"

/** The `web` process of the Procfile in a folder. `expand` may rewrite its line first. */
export async function webProcess(
  files: SourceFiles,
  folder: string,
  expand = (line: string) => line,
): Promise<Start | undefined> {
  const path = posix.join(folder, "Procfile")
  const line = files.paths.has(path) && /^web:[ \t]*(\S.*)/m.exec(await readText(files, path))?.[1]
  // Hosting services set PORT for such a process, and programs count on it.
  return line
    ? { ...parseStart(expand(line), `web in ${path}`), server: { port: USUAL_PORT }, needsPort: true }
    : undefined
}

/** Returns `chosen`, and says so if the Procfile has another command. */
export function besideProcfile(chosen: Start, web: Start | undefined): Start {
  if (!web) return chosen
  if (startText(web) === startText(chosen)) return { ...chosen, server: chosen.server ?? {} }
  const line = web.args[0] === "sh" ? (web.args[2] ?? "") : startText(web)
  warn(
    `The image runs the command of ${chosen.origin}, and not that of ${web.origin}: ${quoted(line)}. Keep one, or make them equal.`,
  )
  return chosen
}
