// The format of tests.yaml. Rules that span several keys are in rules.ts.
import * as z from "zod"
import {
  boolean,
  integer,
  list,
  mapping,
  nonEmptyText,
  optionalKeys,
  section,
  text,
} from "../../model/formats/values.js"
import { bytes } from "../../model/quantities.js"
import { commandLine, containerKeys, duration, namedBy, ports, services, texts, textThat } from "./fields.js"

const HTTP_TOKEN = /^[\w!#$%&'*+.^`|~-]+$/

const inspect = optionalKeys({
  user: text().describe("The user that the image runs as."),
  workdir: text().describe("Its working directory."),
  entrypoint: list(text()).describe("Its whole entrypoint."),
  expose: ports().describe("Ports that it must expose. It may have more."),
  labels: mapping(text()).describe("Labels that it must have. It may have more."),
  env: mapping(text()).describe("Variables that it must have. It may have more."),
  max_size: textThat((size) => bytes(size) >= 0, "is not a size. Write it like 20MiB.").describe(
    "The most that its files may add up to, uncompressed. KB and KiB are both 1024 bytes.",
  ),
})

const command = z.preprocess(
  (given) => (typeof given === "string" || Array.isArray(given) ? { cmd: given } : given),
  section({
    cmd: commandLine()
      .optional()
      .describe("Text for /bin/sh, split into words if the image has none, or a list of arguments."),
    args: list(text()).optional().describe("In place of `cmd`: arguments for the program that the image starts."),
    expect_failure: boolean().optional().describe("The command must exit with any code but 0."),
    exit_code: integer(0, 255).optional().describe("The command must exit with this code."),
  }),
)

const output = optionalKeys({
  expect: texts().describe("RE2 patterns that must each match somewhere."),
  reject: texts().describe("RE2 patterns that must not match."),
  allow: texts().describe("RE2 patterns of lines that may hold the words err, error, warn or warning."),
})

const http = section({
  url: textThat(
    (url) => /^http:\/\//i.test(url) && URL.canParse(url),
    "is not an http:// URL. Write it like http://app:8080/health.",
  ).describe("A URL on one of the services."),
  method: textThat((method) => HTTP_TOKEN.test(method), "is not a method. Write it like POST.")
    .optional()
    .describe("Default: GET."),
  headers: namedBy(
    HTTP_TOKEN,
    "cannot be a header's name. Write it like Content-Type.",
    textThat((value) => /^[\t -~]*$/.test(value), "cannot be a header's value. Use one line of ASCII."),
  )
    .optional()
    .describe("The request's headers."),
  body: text().optional().describe("The request's body."),
  status: integer(100, 599).optional().describe("The status to expect. Default: any below 400."),
  max_status: integer(100, 599).optional().describe("Without `status`: the highest to accept. Default: 399."),
  contains: texts().optional().describe("Text that the response's body must hold."),
  matches: texts().optional().describe("RE2 patterns that the response's body must match."),
})

const step = section({
  description: text().optional().describe("The step's label in the report."),
  ...containerKeys,
  setup: list(command).optional().describe("Commands that run first. Their output is not judged."),
  run: list(command).optional().describe("Commands, each seeing the files that the last one left."),
  output: output.optional().describe("Rules for the stdout and stderr of `run`."),
  http: http.optional().describe("A request to a service. It needs no client in any image."),
})

const test = section({
  name: nonEmptyText().describe("The test's name in the report."),
  platforms: texts().optional().describe("Run only on these. The others are reported as skipped."),
  timeout: duration().optional().describe("For the whole test, with its services' start. Default: 10m."),
  inspect: inspect.optional().describe("Checks on the image's configuration and size. They run nothing."),
  services: services().optional().describe("Containers that run during the test, by host name."),
  steps: list(step).optional().describe("They run in order, each from a fresh container."),
})

export const specSchema = section({
  tests: list(test).describe("Each runs against every platform's image."),
})

export type TestSpec = z.output<typeof test>
export type StepSpec = z.output<typeof step>
export type CommandSpec = z.output<typeof command>
export type InspectSpec = z.output<typeof inspect>
export type OutputSpec = z.output<typeof output>
export type HttpSpec = z.output<typeof http>
