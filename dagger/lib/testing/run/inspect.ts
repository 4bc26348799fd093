import type { Container } from "@dagger.io/dagger"
import { largestParts, listFiles, totalOf } from "../../image/listing.js"
import { portOf } from "../../model/ports.js"
import { bytes, formatBytes } from "../../model/quantities.js"
import { withLocalCopy } from "../../model/source/local-copy.js"
import type { InspectSpec } from "../spec/schema.js"
import { requireNone } from "./failure.js"

/** Compares only what is given, and runs nothing. */
export async function checkImage(image: Container, spec: InspectSpec): Promise<void> {
  const { user, workdir, entrypoint, expose, labels = {}, env = {}, max_size } = spec
  const problems = await Promise.all([
    user !== undefined && differs("the user", user, image.user()),
    workdir !== undefined &&
      differs(
        "the workdir",
        workdir || "/",
        image.workdir().then((path) => path || "/"),
      ),
    entrypoint && differs("the entrypoint", entrypoint, image.entrypoint()),
    ...Object.entries(labels).map(([name, value]) => differs(`the label ${name}`, value, image.label(name))),
    ...Object.entries(env).map(([name, value]) => differs(`the variable ${name}`, value, image.envVariable(name))),
    expose && portsProblem(image, expose),
    max_size && sizeProblem(image, max_size),
  ])
  requireNone(problems.flatMap((problem) => problem || []))
}

async function differs(subject: string, expected: unknown, asked: Promise<unknown>): Promise<string | undefined> {
  const value = await asked
  const [wanted, found] = [JSON.stringify(expected), value == null ? "none" : JSON.stringify(value)]
  return wanted === found ? undefined : `Expected ${subject} to be ${wanted}, found ${found}.`
}

export async function exposedPorts(image: Container) {
  const ports = await image.exposedPorts()
  return Promise.all(ports.map(async (one) => ({ port: await one.port(), protocol: await one.protocol() })))
}

async function portsProblem(image: Container, expected: string[]): Promise<string | undefined> {
  const name = ({ port, protocol }: { port: number; protocol: string }) => `${port}/${protocol.toLowerCase()}`
  const found = (await exposedPorts(image)).map(name).sort()
  const missing = expected.map((text) => name(portOf(text))).filter((port) => !found.includes(port))
  if (missing.length === 0) return undefined
  return `Expected ${missing.join(", ")} to be exposed, found ${found.join(", ") || "no port"}.`
}

/** Measures an exported copy of the files. An archive of the image would also count files that later layers replace. */
export async function sizeOfImage(image: Container): Promise<number> {
  return totalOf(await withLocalCopy(image.rootfs(), listFiles))
}

async function sizeProblem(image: Container, limit: string): Promise<string | undefined> {
  const files = await withLocalCopy(image.rootfs(), listFiles)
  const size = totalOf(files)
  if (size <= bytes(limit)) return undefined
  return [
    `Expected at most ${limit}, found ${formatBytes(size)} (${size} bytes). The largest parts:`,
    ...largestParts(files),
  ].join("\n")
}
