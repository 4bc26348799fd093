// The format of omniarch.yaml.

import * as z from "zod"
import { BUILDER_NAMES, BUILDERS, type BuilderName } from "../builders/index.js"
import { fixSchema } from "../fix/settings.js"
import { containerSchema } from "../image/container-settings.js"
import { boolean, choice, list, mapping, nonEmptyText, optionalKeys } from "../model/formats/values.js"
import type { YamlFile } from "../model/formats/yaml.js"
import { SBOM_FORMATS, TAG_V } from "../model/image-set.js"
import { scanSchema } from "../scan/settings.js"
import { unitTestsSchema } from "../testing/unit-settings.js"
import { beforeSchema } from "./before-settings.js"

export const CONFIG_NAMES = ["omniarch.yaml", "omniarch.yml"]

const builderSections = Object.fromEntries(
  BUILDER_NAMES.map((name) => [
    name,
    BUILDERS[name].schema.describe(`Settings of the ${name} builder. Having this section chooses it.`),
  ]),
) as {
  [Name in BuilderName]: (typeof BUILDERS)[Name]["schema"]
}

const settings = {
  image: list(nonEmptyText()).describe("Where to publish. {project} stands for the project's name."),
  tagPrefix: nonEmptyText().describe("Tags become <prefix> and <prefix>-v1.2.3, for many tools in one repository."),
  tagV: choice(TAG_V).describe("Whether the git tag v1.2.3 gives v1.2.3, 1.2.3 or both. Default: keep."),
  tagSuffix: nonEmptyText().describe("Tags become v1.2.3-<suffix>, and `latest` becomes <suffix>."),
  immutable: boolean().describe("Refuse to publish a version again as another image. Default: false, which warns."),
  platforms: list(nonEmptyText()).describe("Platforms to build, or `all`. Default: linux/amd64 and linux/arm64."),
  unavailable: list(nonEmptyText()).describe("Platforms that get a placeholder, which says so and exits 1."),
  source: nonEmptyText().describe("The project's own folder. Its other paths start there."),
  exclude: list(nonEmptyText()).describe("Patterns, from the source's root, of files that the build must not see."),
  before: beforeSchema,
  name: nonEmptyText().describe("The binary's name. Default: what the language's own tool calls it."),
  builder: choice(BUILDER_NAMES).describe("Default: the one that has a section here, else the one detected."),
  ...builderSections,
  toolchain: nonEmptyText().describe("The image that compiles. Default: the builder's own."),
  base: z
    .union([nonEmptyText(), mapping(nonEmptyText())], "expected an image, or a mapping of platforms to images.")
    .describe("The image to build on, `scratch`, or a mapping of platforms to either. `default` is the built-in one."),
  container: containerSchema.describe("How the image runs, and files to add."),
  tests: nonEmptyText().describe("The test spec. Default: tests.yaml, when it exists."),
  starts: boolean().describe(
    "Start each image before it is published. Default: true where the command is a web server's.",
  ),
  unitTests: unitTestsSchema,
  attest: boolean().describe("Publish each platform's SBOM and test results, and the provenance. Default: false."),
  sbom: optionalKeys({
    format: choice(SBOM_FORMATS).describe("Default: spdx."),
    scanner: nonEmptyText().describe(
      "An image with /syft, which lists system packages, or `none`. Default: syft's own.",
    ),
    supplier: nonEmptyText().describe("Who supplies the image. Default: the owner in --source-url."),
  }).describe("How SBOMs are made."),
  scan: scanSchema,
  fix: fixSchema,
}

const settingsSchema = optionalKeys(settings)
const environments = mapping(settingsSchema).describe("Named overrides, chosen with --environment.")

export const configSchema = optionalKeys({
  ...settings,
  environments,
  projects: mapping(optionalKeys({ ...settings, environments })).describe(
    "Several images from one repository. Each overrides the keys above.",
  ),
})

export type Config = z.output<typeof configSchema>
/** The settings file, and what the library was given in code, which overrides it. */
export type Configs = YamlFile<Config> & { code?: YamlFile<Config> }
export type Settings = z.output<typeof settingsSchema>
