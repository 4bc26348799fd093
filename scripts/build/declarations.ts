import { readFileSync } from "node:fs"
import { posix } from "node:path"
import ts from "typescript"

/** Declares src/index.ts and each file that its types lead to, without checking the whole program. */
export function declarations(): { path: string; text: string }[] {
  const names = new Set(["src/index"])
  const files = [{ path: "dist/index.d.ts", text: 'export * from "./types/src/index.js"\n' }]
  for (const name of names) {
    const fileName = `${name}.ts`
    const { outputText, diagnostics = [] } = ts.transpileDeclaration(readFileSync(fileName, "utf8"), { fileName })
    const [problem] = diagnostics
    if (problem) throw new Error(`${fileName}: ${ts.flattenDiagnosticMessageText(problem.messageText, "\n")}`)
    for (const [, path = ""] of outputText.matchAll(/from "(\.[^"]+)\.js"/g)) names.add(posix.join(name, "..", path))
    files.push({ path: `dist/types/${name}.d.ts`, text: outputText })
  }
  return files
}
