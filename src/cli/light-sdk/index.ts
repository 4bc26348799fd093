// Stands in for @dagger.io/dagger in the command's bundle. The whole SDK takes over a second to load, nearly all of it
// for the TypeScript compiler and telemetry, which only a module's runtime needs. The generated client is the SDK's own.
export * from "../../../node_modules/@dagger.io/dagger/dist/src/api/client.gen.js"
export * from "../../../node_modules/@dagger.io/dagger/dist/src/common/errors/index.js"
export * from "./decorators.js"
