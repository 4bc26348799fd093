import type { Container } from "@dagger.io/dagger"
import { quoted } from "../model/errors.js"
import { textIn } from "./exists.js"

/** A runtime looks names up in the image's own tables, and starts nothing if one is missing. */
export async function checkUser(image: Container): Promise<void> {
  const [user, group] = (await image.user()).split(":")
  await Promise.all([
    requireEntry(image, "user", user, "/etc/passwd"),
    requireEntry(image, "group", group, "/etc/group"),
  ])
}

async function requireEntry(image: Container, kind: string, name = "", table: string): Promise<void> {
  if (/^\d*$/.test(name)) return
  if ((await rowsOf(image, table)).some(([listed]) => listed === name)) return
  throw new Error(
    `The image runs as the ${kind} ${quoted(name)}, which its ${table} does not list.\n` +
      `Give a number, such as 65532, or add the ${kind} to the image.`,
  )
}

export async function runsAsRoot(image: Container): Promise<boolean> {
  return /^(0|root|)(:|$)/.test(await image.user())
}

/** The image's user as numbers, which is all that a folder outside a container understands. */
export async function ownerIn(image: Container): Promise<string> {
  const [user = "", group] = ((await image.user()) || "0").split(":")
  const [users, groups] = await Promise.all([rowsOf(image, "/etc/passwd"), rowsOf(image, "/etc/group")])
  const [, , uid = user, ownGroup = "0"] = users.find(([name, , id]) => name === user || id === user) ?? []
  const gid = group === undefined ? ownGroup : (groups.find(([name]) => name === group)?.[2] ?? group)
  return `${uid === "root" ? 0 : uid}:${gid}`
}

async function rowsOf(image: Container, table: string): Promise<string[][]> {
  const text = (await textIn(image, table)) ?? ""
  return text.split("\n").map((line) => line.split(":"))
}
