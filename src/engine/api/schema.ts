// The part of Dagger's API that this engine serves.

import { buildSchema } from "graphql/utilities/buildASTSchema.js"
import { containerFiles } from "./container-files.js"
import { containerImages } from "./container-images.js"
import { containerRunning } from "./container-running.js"
import { containerSettings } from "./container-settings.js"
import { directory, file } from "./directory.js"
import { dockerBuild } from "./docker-build.js"
import { type Fields, properties } from "./fields.js"
import { git, gitRef, gitRepository } from "./git.js"
import { currentModule, host, workspace } from "./host.js"
import { http } from "./http.js"
import { query, secret } from "./query.js"
import { service } from "./service.js"

const nameAndValue = properties("name: String", "value: String")

export const OBJECTS: Record<string, Fields<never>> = {
  Query: { ...query, ...http, ...git },
  GitRepository: gitRepository,
  GitRef: gitRef,
  Host: host,
  CurrentModule: currentModule,
  Workspace: workspace,
  Directory: { ...directory, ...dockerBuild },
  File: file,
  Container: { ...containerSettings, ...containerFiles, ...containerRunning, ...containerImages },
  Service: service,
  Secret: secret,
  CacheVolume: {},
  Stat: properties("name: String", "size: Int", "permissions: Int", "fileType: String"),
  Port: properties("port: Int", "protocol: String", "description: String", "experimentalSkipHealthcheck: Boolean"),
  Label: nameAndValue,
  EnvVariable: nameAndValue,
}

const INPUTS = `
  enum CacheSharingMode { SHARED PRIVATE LOCKED }
  enum ExistsType { REGULAR_TYPE DIRECTORY_TYPE SYMLINK_TYPE }
  enum ImageLayerCompression { Gzip Zstd Uncompressed }
  enum ImageMediaTypes { OCI DOCKER OCIMediaTypes DockerMediaTypes }
  enum NetworkProtocol { TCP UDP }
  enum ReturnType { SUCCESS FAILURE ANY }
  input BuildArg { name: String!, value: String! }
  input PortForward { frontend: Int, backend: Int!, protocol: NetworkProtocol = TCP }
`

const objects = Object.entries(OBJECTS)

const definitions = objects.map(([type, fields]) => {
  const signatures = Object.keys(fields).map((signature) => signature.replace(/: Self$/, `: ${type}`))
  return `scalar ${type}ID type ${type} { id: ID ${signatures.join(" ")} }`
})

export const schema = buildSchema([INPUTS, ...definitions].join("\n"), { assumeValid: true, noLocation: true })

/** By `Type.field`. */
export const resolvers = new Map<string, Fields<never>[string]>(
  objects.flatMap(([type, fields]) =>
    Object.entries(fields).map(([signature, resolve]) => [`${type}.${/^\w+/.exec(signature)}`, resolve] as const),
  ),
)
