// Dagger reports a registry's answer only as text. This tells the kinds apart.
import type { Fault } from "./faults.js"

/** The first that matches decides. A status comes before words, since a sick token server "fails to authorize". */
const SIGNS: [Fault, RegExp][] = [
  ["no-platform", /no manifest matches requested platform/],
  ["other", /x509:|certificate|no space left|no such host|HTTP response to HTTPS client/i],
  ["passing", /\b(408|429|50[0234]|52\d)\b|too ?many ?requests/i],
  ["blocked", /\b412\b|PROJECTPOLICYVIOLATION/],
  ["unauthorized", /invalid username\/password|incorrect username or password|no basic auth credentials/i],
  ["forbidden", /\b403\b|insufficient_scope|requested (access|resource)|\bforbidden\b/i],
  ["unauthorized", /\b401\b|unauthorized|authentication required|authorization failed/i],
  ["forbidden", /(?<!permission )\bdenied\b|denied: permission/i],
  ["missing", /<address>: not found/],
  [
    "passing",
    /connection (reset|refused|closed)|closed (network|idle) connection|broken pipe|\bEOF\b|time(d )?out|deadline exceeded|\bstall|GOAWAY|stream error|temporary failure|server misbehaving|blob upload (unknown|invalid)/i,
  ],
]

export function faultOf(message: string, { name, tag }: { name: string; tag?: string }): Fault {
  // A port, a repository or a tag may be called anything, `503` and `denied` too.
  const path = name.slice(name.indexOf("/") + 1)
  const words = message
    .replace(/\w+:\/\/\S*[^\s:]/g, "<url>")
    .split(/(\s+)/)
    .map((word) => (word.includes(name) ? `<address>${word.endsWith(":") ? ":" : ""}` : word))
    .join("")
    .replaceAll(`manifest ${tag}`, "manifest")
    .replaceAll(`repository ${path}`, "repository")
    .replace(/(?<=\S):\d+/g, "")
  return SIGNS.find(([, sign]) => sign.test(words))?.[0] ?? "other"
}
