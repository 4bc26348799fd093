import * as z from "zod"
import { list, nonEmptyText, optionalKeys } from "../model/formats/values.js"

const commandLine = z.union(
  [nonEmptyText(), z.array(nonEmptyText()).min(1)],
  "expected a command, or a list of its words.",
)

const step = optionalKeys({
  run: commandLine.describe("The command: a line for `sh`, or a list of words."),
  image: nonEmptyText().describe("The image that it runs in. Default: the project's toolchain, or Node's for `node`."),
  workdir: nonEmptyText().describe("Where it runs, from the project's folder."),
  node: nonEmptyText().describe("A front end's folder. Its packages are installed, and its `build` script is run."),
})
  .refine(({ run, node }) => run || node, "has nothing to do. Give `run` or `node`.")
  .refine(({ workdir, node }) => !(workdir && node), "`node` is the step's folder already. Drop `workdir`.")

export const beforeSchema = list(
  z.preprocess((item) => (typeof item === "string" ? { run: item } : item), step),
).describe("Steps that run once, on the build platform. What they leave becomes the source.")

export type BeforeStep = z.output<typeof step>
