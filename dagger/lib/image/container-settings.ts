import { posix } from "node:path"
import * as z from "zod"
import { quoted } from "../model/errors.js"
import { integer, list, mapping, nonEmptyText, optionalKeys, section, text } from "../model/formats/values.js"
import { portOf } from "../model/ports.js"
import { milliseconds } from "../model/quantities.js"
import { packageNames } from "./packages/setting.js"

const isPort = (value: string) => portOf(value).port > 0
const isAbsolute = (value: string) => value.startsWith("/")
const notAbsolute = (path: unknown) => `${quoted(String(path))} is not an absolute path. Start it with "/".`
const absolutePath = () => text().refine(isAbsolute, { error: ({ input }) => notAbsolute(input) })
const duration = () =>
  text().refine((value) => milliseconds(value) >= 0, {
    error: ({ input }) => `${quoted(String(input))} is not a duration. Write it like 30s or 2m30s.`,
  })

export const containerSchema = optionalKeys({
  path: absolutePath().describe("Where the binary goes. With a final slash, the folder that it goes into."),
  entrypoint: list(text()).describe("The program and its fixed arguments. Default: the binary."),
  args: list(text()).describe("Default arguments."),
  user: nonEmptyText().describe("User and group to run as. Default: 65532:65532, or the base's."),
  workdir: absolutePath().describe("The working directory."),
  env: mapping(text()).describe("Environment variables."),
  ports: list(
    text().refine(isPort, { error: ({ input }) => `${quoted(String(input))} is not a port. Write 8080 or 53/udp.` }),
  ).describe("Exposed ports, such as 8080 or 53/udp."),
  healthcheck: section({
    command: z
      .union([nonEmptyText(), z.array(text()).min(1)], "expected a command, as text or as a list of arguments.")
      .describe("A list of arguments, or text for the image's shell."),
    interval: duration().optional().describe("The pause between checks. Default: 30s."),
    timeout: duration().optional().describe("For one check. Default: 30s."),
    startPeriod: duration().optional().describe("The time at the start in which failures do not count."),
    startInterval: duration().optional().describe("The pause between checks in that time."),
    retries: integer(0, 1_000_000).optional().describe("The failures in a row that make it unhealthy. Default: 3."),
  }).describe("What Docker runs to see that the container is healthy, as in HEALTHCHECK."),
  labels: mapping(text()).describe("Labels. Values may hold placeholders such as {version}."),
  packages: packageNames().describe("System packages, which the base's apt or apk installs. `name=version` pins one."),
  writable: list(
    absolutePath().refine(
      (path) => posix.resolve(path) !== "/",
      "is the whole image. Name a folder, such as /app/data.",
    ),
  ).describe("Folders that the image's user owns, with all that is in them. Missing ones are made."),
  stopSignal: text()
    .regex(/^(SIG[A-Z0-9]+([+-]\d+)?|\d+)$/, {
      error: ({ input }) => `${quoted(String(input))} is not a signal. Write it like SIGINT.`,
    })
    .describe("The signal that asks the program to stop. Default: the base's, else SIGTERM."),
  files: mapping(nonEmptyText())
    .superRefine((files, context) => {
      for (const path of Object.keys(files).filter((path) => !isAbsolute(path))) {
        context.addIssue({ code: "custom", path: [path], message: `${notAbsolute(path)} Keys are paths in the image.` })
      }
    })
    .describe("Files and folders to add: the path in the image, then the path in the project."),
})

export type ContainerSettings = z.output<typeof containerSchema>
