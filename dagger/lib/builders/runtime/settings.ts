// The keys that the node and python sections share.

import * as z from "zod"
import { packageNames } from "../../image/packages/setting.js"
import { list, mapping, nonEmptyText, text } from "../../model/formats/values.js"

export const commandLine = () =>
  z.union([nonEmptyText(), z.array(text()).min(1)], "expected a line for sh, or a list of a program and its arguments.")

export const runtimeKeys = {
  env: mapping(text()).describe("Variables for the project's own build. Values may hold {version} and {revision}."),
  omit: list(nonEmptyText()).describe(
    "Patterns of the project's files that the build sees and the image does not get.",
  ),
  buildBase: nonEmptyText().describe(
    "The image in which packages are compiled. Default: the base, or an official slim base's full variant.",
  ),
  buildPackages: packageNames().describe("System packages for `buildBase` alone, such as compilers and headers."),
  setup: commandLine().describe("A command that prepares `buildBase`. It runs only if a package has to be compiled."),
  allowForeign: list(nonEmptyText()).describe("Packages that work although they have no native code for a platform."),
}

export type RuntimeSettings = Partial<z.output<z.ZodObject<typeof runtimeKeys>>>
