import { emptyContainer, type Volume } from "../container.js"
import { lazy } from "../lazy.js"
import { formatPlatform, HOST_PLATFORM, parsePlatform } from "../oci/platform.js"
import { checkSecretUri, type Secret } from "../secrets.js"
import { type NamedFile, textFile } from "../tree/nodes.js"
import { EMPTY } from "../tree/snapshot.js"
import { checkFileName } from "./directory.js"
import type { Fields } from "./fields.js"

/** The version of Dagger whose behaviour this engine follows. */
const VERSION = "v0.21.8"

/** For objects that have no state, and for `node`, which the executor answers. */
const nothing = () => undefined

export const query: Fields<undefined> = {
  "version: String": () => VERSION,
  "defaultPlatform: String": () => formatPlatform(HOST_PLATFORM),
  "node(id: ID!): Query": nothing,
  "host: Host": nothing,
  "currentModule: CurrentModule": nothing,
  "currentWorkspace: Workspace": nothing,
  "directory: Directory": () => EMPTY,

  "file(name: String!, contents: String!, permissions: Int = 420): File": (
    _,
    { name, contents, permissions }: { name: string; contents: string; permissions: number },
  ): NamedFile => ({ name: checkFileName(name), node: textFile(contents, permissions & 0o777) }),

  "container(platform: String): Container": (_, { platform }: { platform?: string }) =>
    emptyContainer(platform ? parsePlatform(platform) : HOST_PLATFORM),

  "cacheVolume(key: String!): CacheVolume": (_, { key }: { key: string }): Volume => ({ name: key, sharing: "SHARED" }),

  "secret(uri: String!): Secret": (_, { uri }: { uri: string }, session): Secret => {
    checkSecretUri(uri)
    return { name: "", uri, value: lazy(() => session.readSecret(uri)) }
  },

  "setSecret(name: String!, plaintext: String!): Secret": (
    _,
    { name, plaintext }: { name: string; plaintext: string },
  ): Secret => ({ name, uri: "", value: async () => Buffer.from(plaintext) }),
}

export const secret: Fields<Secret> = {
  "name: String": ({ name }) => name,
  "uri: String": ({ uri }) => uri,
  "plaintext: String": async ({ value }) => (await value()).toString(),
}
