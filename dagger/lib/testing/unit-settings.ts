import type * as z from "zod"
import { boolean, optionalKeys } from "../model/formats/values.js"
import { duration, services, variables } from "./spec/fields.js"

export const unitTestsSchema = optionalKeys({
  skip: boolean().describe("Do not run the language's unit tests. Default: false."),
  gate: boolean().describe("Also run them in `publish`, where a failure stops the release. Default: false."),
  emulate: boolean().describe("Also run them on each platform, under emulation. Default: false."),
  services: services().describe("Containers that run beside them, as in the test spec. Each needs a with_image."),
  env: variables().describe("Environment variables."),
  timeout: duration().describe("For each test command, with its services' start. Default: 30m."),
}).describe("The language's own tests, which `test` runs before the test spec.")

export type UnitSettings = z.output<typeof unitTestsSchema>
