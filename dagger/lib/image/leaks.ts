// Searches images for the caller's secrets. It reads the layers that a push sends, so it also finds a file that a later
// layer deletes, and a variable or a label.
import { pipeline, Readable } from "node:stream"
import { createGunzip } from "node:zlib"
import { dag, ImageLayerCompression } from "@dagger.io/dagger"
import { printable } from "../model/errors.js"
import type { ImageSet, NamedSecret } from "../model/image-set.js"
import { passwordsIn } from "../model/secret-text.js"
import { type Member, membersOf, withMembers } from "./archive.js"

interface Needle {
  name: string
  bytes: Buffer
  /** A word such as "production" is in many a program, so it counts only as the whole of a file. */
  isWord: boolean
}

const SHORTEST_SECRET = 6
const SHOWN_PLACES = 10

/** Throws if an image holds one of the secrets. */
export async function requireNoSecrets({ project, variants, secrets }: ImageSet): Promise<void> {
  const needles = (await Promise.all(secrets.map(needlesOf))).flat()
  if (needles.length === 0 || variants.length === 0) return
  // One archive for all platforms has each shared layer once.
  const platformVariants = variants.map(({ container }) => container)
  const archive = dag.container().asTarball({ platformVariants, forcedCompression: ImageLayerCompression.Gzip })
  const places = new Set<string>()
  await withMembers(archive, async (blobs) => {
    for await (const blob of blobs) {
      for await (const file of contentsOf(blob)) {
        const found = await search(file.body, file.size, needles)
        if (found) places.add(printable(`  ${file.name} holds ${found.name}`))
      }
    }
  })
  if (places.size === 0) return
  throw new Error(
    [
      `The image of ${project} holds a secret, so nothing was pushed.`,
      ...[...places].slice(0, SHOWN_PLACES),
      "Move such a file out of the source, or list it under `exclude`. A value that belongs in the image is no secret: give it as --build-arg.",
    ].join("\n"),
  )
}

async function needlesOf({ name, secret }: NamedSecret): Promise<Needle[]> {
  const texts = passwordsIn(await secret.plaintext()).filter(({ length }) => length >= SHORTEST_SECRET)
  const spellings = texts.flatMap((text) => {
    const lines = text.split(/\r?\n/)
    return [lines.join("\n"), lines.join("\r\n"), JSON.stringify(lines.join("\n")).slice(1, -1)]
  })
  const isWord = (text: string) => text.length < (/\d/.test(text) && /[a-z]/i.test(text) ? 8 : 16)
  return [...new Set(spellings)].map((text) => ({ name, bytes: Buffer.from(text), isWord: isWord(text) }))
}

/** A layer's files, or else the blob itself, which is then one of the image's documents. */
async function* contentsOf({ body, size }: Member): AsyncGenerator<Member> {
  const [start, whole] = body.tee()
  const reader = start.getReader()
  const { value: first } = await reader.read()
  void reader.cancel()
  if (first?.[0] !== 0x1f) return yield { name: "its configuration", size, body: whole }
  // The Bun that Dagger runs modules with has no DecompressionStream.
  const tar = pipeline(Readable.from(whole), createGunzip({ chunkSize: 2 ** 20 }), () => {})
  for await (const file of membersOf(Readable.toWeb(tar) as ReadableStream<Uint8Array>)) {
    yield { ...file, name: file.name.replace(/^(\.?\/)?/, "/") }
  }
}

async function search(body: Member["body"], size: number, needles: Needle[]): Promise<Needle | undefined> {
  const wanted = needles.filter(({ isWord, bytes }) => !isWord || size <= bytes.length + "\r\n".length)
  const overlap = Math.max(0, ...wanted.map(({ bytes }) => bytes.length))
  let found: Needle | undefined
  let window = Buffer.alloc(0)
  for await (const chunk of body) {
    window = Buffer.concat([window.subarray(Math.max(0, window.length - overlap)), chunk])
    found ??= wanted.find(({ bytes }) => window.includes(bytes))
  }
  return found
}
