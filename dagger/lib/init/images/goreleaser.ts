// The images in GoReleaser's and ko's settings.
import { posix } from "node:path"
import {
  type DeclaringFile,
  type Tree,
  textEntries,
  textsOf,
  treeOf,
  treesOf,
  yamlOf,
} from "../../builders/declared/files.js"
import { goreleaserFields } from "../../builders/declared/go-builds.js"
import { pairs } from "../../builders/declared/shell.js"
import { fromTemplate } from "../../builders/declared/values.js"
import type { Identity } from "../identity.js"
import { dockerBuildImage } from "./commands.js"
import { type DeclaredImage, declaredImage, listItems } from "./declared-image.js"

type Fill = (value: unknown) => string[]

export function goreleaserImages(file: DeclaringFile, { name, repository }: Identity): DeclaredImage[] {
  const config = yamlOf(file)
  const fields = {
    ...goreleaserFields(config, name),
    ...(repository && { ".GitURL": `https://github.com/${repository}`, ".Env.GITHUB_REPOSITORY": repository }),
  }
  const fill: Fill = (value) => textsOf(value).map((text) => fromTemplate(text, fields))
  const builds = treesOf(config.builds)
  // Builds that differ only in their platform are one program.
  const programOf = (ids: unknown) => {
    const build = builds.find(({ id }) => id === textsOf(ids)[0])
    return build && (textsOf(build.main)[0] ?? ".")
  }
  const hooks = [treeOf(config.before).hooks].flat().flatMap((hook) => textsOf(treeOf(hook).cmd ?? hook))
  const earlierSteps = hooks.map((line) => ({ words: line.trim().split(/\s+/), folder: "." }))
  const images = [
    ...treesOf(config.dockers).map((docker) => ({
      ...singlePlatform(file, docker, fill),
      program: programOf(docker.ids),
    })),
    ...treesOf(config.dockers_v2).map((docker) => ({
      ...multiPlatform(file, docker, fill),
      program: programOf(docker.ids),
    })),
    ...treesOf(config.kos).map((ko) =>
      koImage(file, { main: programOf(ko.build) ?? builds[0]?.main, ...ko }, fill, name),
    ),
  ]
  return images.map((image) => ({ ...image, earlierSteps }))
}

function singlePlatform({ path }: DeclaringFile, docker: Tree, fill: Fill): DeclaredImage {
  const flags = dockerBuildImage(path, fill(docker.build_flag_templates))
  const [os = "linux", arch = "amd64", arm = "6"] = [docker.goos, docker.goarch, docker.goarm].map(
    (part) => textsOf(part)[0],
  )
  return {
    ...flags,
    pushed: docker.skip_push !== "true",
    dockerfile: posix.normalize(fill(docker.dockerfile)[0] ?? "Dockerfile"),
    platforms: flags.platforms.length > 0 ? flags.platforms : [`${os}/${arch}${arch === "arm" ? `/v${arm}` : ""}`],
    references: fill(docker.image_templates),
  }
}

function multiPlatform({ path }: DeclaringFile, docker: Tree, fill: Fill): DeclaredImage {
  const tags = fill(docker.tags ?? "{version}")
  return declaredImage(path, {
    dockerfile: posix.normalize(fill(docker.dockerfile)[0] ?? "Dockerfile"),
    context: ".",
    args: filledMapping(docker.build_args, fill),
    labels: filledMapping(docker.labels, fill),
    platforms: fill(docker.platforms ?? ["linux/amd64", "linux/arm64"]),
    references: fill(docker.images).flatMap((image) => tags.map((tag) => `${image}:${tag}`)),
  })
}

function koImage({ path }: DeclaringFile, ko: Tree, fill: Fill, name: string): DeclaredImage {
  const [program = "."] = fill(ko.main)
  const suffix = ko.base_import_paths === "true" ? `/${program === "." ? name : posix.basename(program)}` : ""
  return declaredImage(path, {
    program,
    ko: { base: fill(ko.base_image)[0], user: fill(ko.user)[0] },
    labels: filledMapping(ko.labels, fill),
    platforms: fill(ko.platforms),
    references: fill(ko.repositories ?? ko.repository).flatMap((repository) =>
      fill(ko.tags ?? "{version}").map((tag) => `${repository}${suffix}:${tag}`),
    ),
  })
}

const filledMapping = (mapping: unknown, fill: Fill) =>
  Array.isArray(mapping)
    ? pairs(fill(mapping))
    : Object.fromEntries(textEntries(mapping).map(([name, value]) => [name, fill(value)[0] ?? ""]))

/** One for each of the file's builds. Its bases are looked up later, by the program's import path. */
export function koImages(file: DeclaringFile): DeclaredImage[] {
  const config = yamlOf(file)
  const builds = treesOf(config.builds)
  const platforms = textsOf(config.defaultPlatforms).flatMap((text) => listItems(text))
  return (builds.length > 0 ? builds : [{}]).map(({ dir, main }) => {
    const parts = [...textsOf(dir), ...textsOf(main)]
    return declaredImage(file.path, { ko: {}, platforms, program: parts.length > 0 ? posix.join(...parts) : undefined })
  })
}

export function koBase(file: DeclaringFile, importPath: string): string | undefined {
  const config = yamlOf(file)
  return textsOf(treeOf(config.baseImageOverrides)[importPath] ?? config.defaultBaseImage)[0]
}
