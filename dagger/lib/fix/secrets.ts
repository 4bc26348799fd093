// Recognises secrets in files.
import { isKeyOrLogin, passwordsIn } from "../model/secret-text.js"

/** Shorter pieces of a secret are not searched for, since ordinary text has them too, like `login` in a netrc file. */
const SHORTEST_PART = 12
/** Keys and tokens that are known by their look, whoever they belong to. */
const KNOWN_SHAPES =
  /-----BEGIN [A-Z ]*PRIVATE KEY-----|\b(gh[pousr]_\w{36}|github_pat_\w{22}|glpat-[\w-]{20}|sk-(ant|proj)-[\w-]{20}|AKIA[A-Z\d]{16})/g

/** Each value, the long words and passwords in it, and the usual encodings of those. */
export function secretForms(values: string[]): string[] {
  const plain = values.flatMap((value) => [
    ...passwordsIn(value),
    ...(value.match(/[\w+/=-]+/g) ?? []).filter((word) => word.length >= SHORTEST_PART && /\d/.test(word)),
  ])
  const encoded = plain.filter((text) => text.length >= SHORTEST_PART).flatMap(encodings)
  return [...new Set([...plain, ...encoded])].filter(Boolean)
}

function encodings(text: string): string[] {
  const bytes = Buffer.from(text)
  // Base64 encodes three bytes at a time, so inside a longer text the secret has one of three forms, by its offset.
  const shifted = [0, 1, 2].map((skip) => bytes.subarray(skip, bytes.length - ((bytes.length - skip) % 3)))
  return [
    bytes.toString("hex"),
    encodeURIComponent(text),
    // Only the start is searched for, because the base64 command breaks its lines after 76 letters.
    ...shifted.map((part) => part.toString("base64").slice(0, 64)),
  ]
}

/** Whether a file has a secret that it did not have `before`. */
export function holdsSecret(bytes: Buffer, before: Buffer | undefined, forms: string[]): boolean {
  const [text, old] = [bytes.toString(), before?.toString() ?? ""]
  const suspects = [...forms, ...(text.match(KNOWN_SHAPES) ?? [])]
  return suspects.some((form) => text.split(form).length > old.split(form).length)
}

/** Whether a file is a private key, a registry login or one of the caller's secrets. */
export function isCredential(bytes: Buffer, values: string[]): boolean {
  const text = bytes.toString().trim()
  return (
    /^-----BEGIN [A-Z ]*PRIVATE KEY-----/.test(text) ||
    isKeyOrLogin(text) ||
    (text !== "" && values.some((value) => value.trim() === text))
  )
}
