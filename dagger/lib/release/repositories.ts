// Where each project goes: its repositories and their tags. Nothing here reads a registry.
import { InputError, quoted } from "../model/errors.js"
import type { Destination } from "../model/image-set.js"
import { findTarget } from "../model/platforms.js"
import { note } from "../model/progress.js"
import { warn } from "../model/warnings.js"
import { parseReference, type Reference } from "../registry/reference.js"
import { type Tag, tagsFor, whyNoFloatingTags } from "./tags.js"

export interface TagOptions {
  /** When there are any, they replace the settings' images. */
  image?: string[]
  /** For a project that has no other image. A CI job offers its repository's own. */
  fallbackImage?: string
  tag?: string[]
  floatingTags: boolean
  platformTags: boolean
  /** Leaves out every tag but those written in the image's name. */
  byDigest?: boolean
}

export interface Subject {
  project: string
  destination: Destination
  platforms: string[]
}

/** One project's share of one repository. */
export interface Repository extends Pick<Reference, "host" | "name"> {
  subject: Subject
  tags: Tag[]
}

const PROJECT_PLACEHOLDER = "{project}"

/** Every reference that a release may push. The guard can still hold a floating tag back. */
export function plannedReferences(subject: Subject, options: TagOptions): string[] {
  if (subject.destination.tagOwner) return []
  return repositoriesOf(subject, options).flatMap(referencesOf)
}

export function referencesOf({ name, tags }: Repository): string[] {
  return tags.map((tag) => `${name}:${tag.name}`)
}

/** Refuses a project that has nowhere to go, and two that would overwrite each other. */
export function planRepositories(subjects: Subject[], options: TagOptions): Repository[] {
  const repositories = subjects.flatMap((subject) => {
    const { tagOwner, refName = "" } = subject.destination
    if (tagOwner) {
      throw new InputError(
        `The git tag ${quoted(refName)} releases only ${tagOwner}, and not ${subject.project}. Choose that project, or another --ref-name.`,
      )
    }
    const own = repositoriesOf(subject, options)
    if (options.byDigest && own.length > 1) {
      throw new InputError(
        `--by-digest pushes to one repository, but ${subject.project} has ${own.length}. Give one --image.`,
      )
    }
    if (own.length > 0) return own
    throw new InputError(
      `There is nowhere to publish ${subject.project}. Give --image, such as ghcr.io/acme/app, or set \`image\` in omniarch.yaml.`,
    )
  })
  if (!options.byDigest) explainFloatingTags(subjects, options)
  const owners = new Map<string, string>()
  for (const repository of repositories) {
    for (const reference of referencesOf(repository)) {
      const owner = owners.get(reference)
      if (owner !== undefined) {
        throw new InputError(
          `${owner} and ${repository.subject.project} would both be published as ${reference}.\n` +
            `Put ${PROJECT_PLACEHOLDER} in the image's name, give each its own \`image\` or \`tagPrefix\`, or choose one with --project.`,
        )
      }
      owners.set(reference, repository.subject.project)
    }
  }
  return repositories
}

/** The names that a project is published under. */
export function imagesOf(project: string, destination: Destination, options: TagOptions): Reference[] {
  const choices = [options.image ?? [], destination.images, options.fallbackImage ? [options.fallbackImage] : []]
  return (choices.find(({ length }) => length > 0) ?? []).map((image) => {
    const reference = parseReference(image.replaceAll(PROJECT_PLACEHOLDER, () => project))
    if (!reference.digest) return reference
    throw new InputError(`${quoted(image)} has a digest, which only the pushed image can decide. Give a name or a tag.`)
  })
}

function repositoriesOf(subject: Subject, options: TagOptions): Repository[] {
  const { project, destination } = subject
  const references = imagesOf(project, destination, options)
  // A promoted image may have platforms that we have no short name for.
  const platforms = subject.platforms.filter(findTarget)
  return [...new Map(references.map(({ name, host }) => [name, host]))].map(([name, host]) => {
    const written = references.flatMap((reference) => (reference.name === name && reference.tag) || [])
    if (options.byDigest) return { subject, host, name, tags: written.map((tag) => ({ name: tag, floating: false })) }
    const { tag: added = [], floatingTags, platformTags } = options
    const request = { ...destination, written, added, floatingTags, platforms: platformTags ? platforms : [] }
    return { subject, host, name, tags: tagsFor(request) }
  })
}

function explainFloatingTags(subjects: Subject[], { floatingTags }: TagOptions): void {
  if (floatingTags) {
    for (const reason of subjects.flatMap(({ destination }) => whyNoFloatingTags(destination) ?? [])) warn(reason)
  } else if (subjects[0]?.destination.refName?.startsWith("refs/tags/")) {
    note("No floating tag moves, because of --floating-tags=false.")
  }
}
