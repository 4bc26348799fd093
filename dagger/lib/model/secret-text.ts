// The forms in which a secret shows. A secret may be a bare token, or an address or a file that holds some.

const ADDRESS = /\b[a-z][\w+.-]{0,30}:\/\/[^\s"'<>]+/gi
/** As in a netrc, an .npmrc and Docker's config.json. */
const NAMED_PASSWORD =
  /(?:\bpassword\s+|(?:_authToken|_auth|_password)\s*=\s*"?|"(?:auth|password|identitytoken)"\s*:\s*")([^\s"]+)/g
/** Shorter pieces are not looked for, since ordinary text has them too. */
const SHORTEST_PIECE = 8

/** Whether it is a private key or a registry's login, whoever it belongs to. */
export function isKeyOrLogin(text: string): boolean {
  const isKey = /^-----BEGIN [A-Z ]*PRIVATE KEY( BLOCK)?-----\r?\n[\w\s+/=:,-]{40}/m.test(text)
  return isKey || (text.trimStart().startsWith("{") && /"auths"\s*:|"private_key"\s*:\s*"-----BEGIN/.test(text))
}

/** The secret itself, and each password that it holds. */
export function passwordsIn(secret: string): string[] {
  const named = [...secret.matchAll(NAMED_PASSWORD)].map(([, password = ""]) => password)
  const inAddresses = addressesIn(secret).map(({ username, password }) => password || username)
  const decoded = inAddresses.map((text) => new URLSearchParams(`=${text.replaceAll("+", "%2B")}`).get("") ?? text)
  return [...new Set([secret.trim(), ...named, ...inAddresses, ...decoded])].filter(Boolean)
}

/**
 * What a tool may print of a secret, longest first. An engine hides only a secret's exact text, but a tool puts it into
 * an address with its own percent-encoding, and builds other addresses from one whose path holds a token.
 */
export function printedForms(secret: string): string[] {
  const passwords = passwordsIn(secret).filter((text) => !/\s|:\/\//.test(text))
  const asInAddress = (password: string) => Object.assign(new URL("http://host"), { password }).password
  const pieces = [
    ...passwords.flatMap((text) => [text, encodeURIComponent(text), asInAddress(text)]),
    // No encoding changes letters and digits.
    ...passwords.flatMap((text) => (/[^\w.-]/.test(text) && text.match(/[a-z\d]{12,}/gi)) || []),
    ...addressesIn(secret).flatMap(({ pathname, searchParams }) => [
      ...pathname.split("/").flatMap((name) => (name.length < SHORTEST_PIECE ? [] : `/${name}/`)),
      ...searchParams.values(),
    ]),
  ]
  const forms = new Set([secret.trim(), ...pieces.filter(({ length }) => length >= SHORTEST_PIECE)])
  return [...forms].filter(Boolean).sort((a, b) => b.length - a.length)
}

function addressesIn(text: string): URL[] {
  return (text.match(ADDRESS) ?? []).filter((address) => URL.canParse(address)).map((address) => new URL(address))
}
