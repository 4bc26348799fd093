import { InputError, quoted } from "../../dagger/entry.js"

export function serviceAddress(text: string, where = "A service"): { host: string; port: number } {
  const [, bracketed, plain, digits] = /^tcp:\/\/(?:\[([\da-f:.]+)\]|([\w.-]*)):(\d+)\/?$/i.exec(text) ?? []
  const port = Number(digits)
  if (port >= 1 && port <= 65535) return { host: bracketed || plain || "localhost", port }
  throw new InputError(`${where} is ${quoted(text)}. Give tcp://HOST:PORT, such as tcp://localhost:5432.`)
}
