// Lays several images out as `projects`, in a way that `publish` accepts.
import { slug } from "../model/words.js"
import { type Adoption, type Entry, entry } from "./adopt/adoption.js"

const setting = (entries: Entry[], name: string) => entries.find(({ key }) => key[0] === name)?.value
const imagesOf = (entries: Entry[]) => (setting(entries, "image") ?? []) as string[]
const sameAs = (a: Entry) => (b: Entry) => JSON.stringify([a.key, a.value]) === JSON.stringify([b.key, b.value])

/** `lists` has the settings of each adoption. What all of them agree on goes to the top. */
export function asProjects(adoptions: Adoption[], lists: Entry[][]) {
  const names = projectNames(adoptions)
  const placed: Entry[][] = []
  for (const [index, entries] of lists.entries()) {
    // A project's key is its name, and only a binary needs another.
    const needed = entries.filter(({ key }) => key[0] !== "name" || !setting(entries, "dockerfile"))
    const name = names[index] ?? ""
    placed.push(withOwnTags(name, withImage(name, needed, lists.flatMap(imagesOf)), placed))
  }
  const shared = (placed[0] ?? []).filter((one) => placed.every((entries) => entries.some(sameAs(one))))
  const own = placed.map((entries) => entries.filter((one) => !shared.some(sameAs(one))))
  return { shared, projects: new Map(names.map((name, index) => [name, own[index] ?? []])) }
}

/** `publish` refuses a project that has nowhere to go when others have. */
function withImage(name: string, entries: Entry[], [neighbour]: string[]): Entry[] {
  if (!neighbour || imagesOf(entries).length > 0) return entries
  const image =
    (setting(entries, "tagPrefix") ?? setting(entries, "tagSuffix")) ? neighbour : neighbour.replace(/[^/]+$/, name)
  return [...entries, ...entry("image", [image], "a guess, from the other images")]
}

/** It also refuses two projects with the same tags. */
function withOwnTags(name: string, entries: Entry[], earlier: Entry[][]): Entry[] {
  const clashes = (other: Entry[]) =>
    ["tagPrefix", "tagSuffix"].every((key) => setting(other, key) === setting(entries, key)) &&
    imagesOf(other).some((image) => imagesOf(entries).includes(image))
  if (!earlier.some(clashes)) return entries
  return [
    ...entries.filter(({ key }) => key[0] !== "tagPrefix"),
    ...entry("tagPrefix", name, "it shares its repository"),
  ]
}

/** Each name may become part of an image's name, so each is a slug and its project's alone. */
function projectNames(adoptions: Adoption[]): string[] {
  const taken: string[] = []
  for (const { names } of adoptions) {
    const slugs = names.flatMap((name) => slug(name) ?? [])
    taken.push(slugs.find((name) => !taken.includes(name)) ?? `${slugs[0] ?? "app"}-${taken.length + 1}`)
  }
  return taken
}
