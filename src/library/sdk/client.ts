// Stands in for @dagger.io/dagger in the library's bundle, so that a script waits for the whole SDK only if it imports that itself.
import type * as Sdk from "@dagger.io/dagger"
import { sdkFile } from "./own-file.js"

export * from "../../cli/light-sdk/decorators.js"

export const {
  dag,
  CacheSharingMode,
  ExistsType,
  FileType,
  ImageLayerCompression,
  ImageMediaTypes,
  NetworkProtocol,
  ReturnType,
} = (await sdkFile<typeof Sdk>("api/client.gen.js")) ?? (await import("@dagger.io/dagger"))
