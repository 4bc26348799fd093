// Pairs the caller's services and secrets with their names.

import { posix } from "node:path"
import type { Secret } from "@dagger.io/dagger"
import { InputError, quoted } from "../model/errors.js"
import type { NamedSecret } from "../model/image-set.js"
import type { Inputs, NamedService } from "../model/inputs.js"
import { NAMELESS_SECRET } from "../model/inputs.js"

export function namedServices({ services, flags: { serviceName = [] } }: Inputs): NamedService[] {
  if (services.length !== serviceName.length) {
    throw new InputError(
      `There are ${services.length} of --service and ${serviceName.length} of --service-name. Give each service one name, in the same order.`,
    )
  }
  return services.map((service, index) => {
    const name = serviceName[index] ?? ""
    if (/^[a-z\d]([\w.-]*[a-z\d])?$/i.test(name) && serviceName.indexOf(name) === index) return { name, service }
    throw new InputError(`--service-name ${quoted(name)} is repeated or not a host name. Use a word such as "db".`)
  })
}

/** A secret from the command line has no name, so its id is that of its variable or file. */
export async function namedSecrets({ secrets, flags: { secretId = [] } }: Inputs) {
  if (secretId.length > secrets.length) {
    throw new InputError(
      `--secret-id ${quoted(secretId[secrets.length] ?? "")} has no --secret. Give one for each id, in the same order.`,
    )
  }
  const named = await Promise.all(
    secrets.map(async (secret, index) => {
      const id = secretId[index] || (await ownId(secret))
      if (id) return { id, secret }
      throw new InputError(
        `Secret number ${index + 1} has no variable or file to be named after. Name it with --secret-id.`,
      )
    }),
  )
  const repeated = named.find(({ id }, index) => named.findIndex((other) => other.id === id) !== index)
  if (repeated) throw new InputError(`Two secrets are called ${quoted(repeated.id)}. Tell them apart with --secret-id.`)
  return named
}

export function titledSecrets(secrets: { id: string; secret: Secret }[]): NamedSecret[] {
  return secrets.map(({ id, secret }) => ({ name: `the secret ${id}`, secret }))
}

async function ownId(secret: Secret): Promise<string> {
  const name = await secret.name()
  if (name) return name.startsWith(NAMELESS_SECRET) ? "" : name
  return posix.basename(/^(?:env|file):\/\/([^?]*)/.exec(await secret.uri())?.[1] ?? "")
}
