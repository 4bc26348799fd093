// Lists the images that a project ships.
import { posix } from "node:path"
import { scriptOf } from "../../builders/declared/commands.js"
import { flavourOf, isAside } from "../../builders/declared/dockerfile-names.js"
import { type Declarations, ofKind } from "../../builders/declared/files.js"
import { findTarget } from "../../model/platforms.js"
import type { Identity } from "../identity.js"
import { workflowImages } from "./actions.js"
import { bakeImages } from "./bake.js"
import { commandImages, exporterImages } from "./commands.js"
import { composeImage, composeServices } from "./compose.js"
import { type DeclaredImage, declaredImage, distinctImages } from "./declared-image.js"
import { goreleaserImages, koImages } from "./goreleaser.js"

/** Another way to make the same image, and not a flavour of it. */
const SAME_IMAGE =
  /(^|[._-])(release|goreleaser|buildx?|cross|multi(arch|stage)?|prod(uction)?|self-contained|prebuilt|base|old|legacy|nightly|edge)([._-]|$)/i

/** Those that it pushes, else those that its Dockerfiles describe. `chosen` is a Dockerfile that the user named. */
export function shippedImages(declarations: Declarations, identity: Identity, chosen?: string): DeclaredImage[] {
  const dockerfiles = ofKind(declarations, "dockerfile").map(({ path }) => path)
  const mentions = mentionedImages(declarations, identity).filter(
    ({ dockerfile, ko }) => ko || dockerfiles.includes(dockerfile ?? ""),
  )
  const found = (dockerfile: string) => {
    const mention = mentions.find((image) => image.dockerfile === dockerfile && !image.target)
    return declaredImage(dockerfile, { dockerfile, context: mention?.context, pushed: false })
  }
  if (chosen) return [distinctImages(mentions.filter(({ dockerfile }) => dockerfile === chosen))[0] ?? found(chosen)]

  const pushed = distinctImages(mentions).filter((image) => image.pushed)
  const own = dockerfiles.filter((path) => !isAside(path))
  return pushed.length > 0 ? pushed : nearestOf(own).map(found)
}

export function mentionedImages(declarations: Declarations, identity: Identity): DeclaredImage[] {
  const { repository, name } = identity
  return [
    ...ofKind(declarations, "goreleaser").flatMap((file) =>
      goreleaserImages(file, identity).map((image) => ({ ...image, released: true })),
    ),
    ...ofKind(declarations, "workflow").flatMap((file) => workflowImages(file, declarations, repository)),
    ...bakeImages(declarations),
    ...ofKind(declarations, "makefile").flatMap((file) => exporterImages(file, declarations, name)),
    ...ofKind(declarations, "gitlab", "makefile", "tasks", "script").flatMap((file) =>
      commandImages(file.path, scriptOf(file, declarations, repository).commands),
    ),
    ...ofKind(declarations, "ko").flatMap(koImages),
    ...composeServices(declarations).flatMap(({ origin, service }) => composeImage(origin, service) ?? []),
  ]
}

/** The root's Dockerfiles, else those in sub-folders. Of several ways to make one image, the plainest is kept. */
function nearestOf(paths: string[]): string[] {
  const atRoot = paths.filter((path) => !path.includes("/"))
  const near = (atRoot.length > 0 ? atRoot : paths).filter((path) => !isForOneProcessor(path))
  const firstIn = (folder: string) => near.find((path) => posix.dirname(path) === folder)
  const hasImage = (folder: string) =>
    near.some((path) => posix.dirname(path) === folder && (!flavourOf(path) || isFlavour(path)))
  return near.filter(
    (path) =>
      !flavourOf(path) || isFlavour(path) || (!hasImage(posix.dirname(path)) && firstIn(posix.dirname(path)) === path),
  )
}

/** The Dockerfile builder picks these by itself. */
function isForOneProcessor(path: string): boolean {
  const flavour = flavourOf(path) ?? ""
  return flavour === "cross" || !!findTarget(flavour.replace(/[-_.]/g, "/")) || !!findTarget(flavour)
}

function isFlavour(path: string): boolean {
  const flavour = flavourOf(path)
  return !!flavour && !SAME_IMAGE.test(flavour) && !isForOneProcessor(path)
}
