// What a container shows of where it came from. Dagger keeps no such record that a module could read.
import type { Container, Directory } from "@dagger.io/dagger"
import { parseTarget } from "../model/platforms.js"
import { loadBase } from "./base.js"
import { OCI } from "./labels.js"

const OWN_FILES = ["etc/ssl/certs", "usr/share/zoneinfo", "usr/share/doc/omniarch-base"]

/** As in `Making`: the base that the labels name, or the default one if its files are there unchanged. */
export async function baseOf(image: Container): Promise<string | undefined> {
  const [name, digest] = await Promise.all([image.label(`${OCI}base.name`), image.label(`${OCI}base.digest`)])
  if (name && digest) return `${name}@${digest}`
  const present = await Promise.all(OWN_FILES.map((path) => image.rootfs().exists(path)))
  if (present.includes(false)) return undefined
  const { container } = await loadBase({ kind: "default" }, parseTarget("linux/amd64"))
  const own = (whole: Container) => whole.rootfs().filter({ include: [...OWN_FILES] })
  return (await holdsFilesOf(own(image), own(container))) ? "default" : undefined
}

/** Whether `tree` has each of the other's files, unchanged. It may have more. */
export async function holdsFilesOf(tree: Directory, other: Directory): Promise<boolean> {
  return (await filesLostFrom(tree, other)).length === 0
}

/** The other's files that `tree` lacks, or has in another form. */
export async function filesLostFrom(tree: Directory, other: Directory): Promise<string[]> {
  return (await tree.diff(other).glob("**/*")).filter((path) => !path.endsWith("/"))
}

/** A container that was made from one of our images inherits these labels, and no other has them all. */
export async function hasLabelsOf(container: Container, image: Container): Promise<boolean> {
  const labelsOf = (one: Container) => Promise.all(["title", "base.digest"].map((key) => one.label(OCI + key)))
  const [given, own, version] = await Promise.all([
    labelsOf(container),
    labelsOf(image),
    container.label(`${OCI}version`),
  ])
  return Boolean(version) && given.join() === own.join()
}
