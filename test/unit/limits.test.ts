// Files within the limits on size are planned or refused. Each of these would run into the test's timeout, or the stack's end.
import { expect, test } from "vitest"
import { TINY_GO } from "../support/folders.js"
import { planOne } from "../support/plan-in-memory.js"
import { inputError } from "./builders/planning.js"

const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join("\n")

test.each([
  ["many labels", { "omniarch.yaml": `container:\n  labels:\n${lines(70_000, (n) => `    k${n}: v`)}` }],
  ["a Makefile line of spaces", { Makefile: `X=${" ".repeat(200_000)}y\n` }],
  [
    "a file that is included many times",
    { Makefile: `include ${"a.mk ".repeat(1500)}`, "a.mk": lines(30_000, (n) => `X=${n}`) },
  ],
  ["a script of many variables", { "build.sh": `${lines(25_000, (n) => `V${n}=1`)}\ngo build .` }],
])("%s is planned", async (_, files) => {
  expect((await planOne({ ...TINY_GO, ...files }, {})).name).toBe("app")
})

const scripts = (count, body) => ({
  "package.json": JSON.stringify({
    scripts: {
      start: "npm run a0",
      ...Object.fromEntries(Array.from({ length: count }, (_, n) => [`a${n}`, body(`npm run a${n + 1}`)])),
    },
  }),
  "package-lock.json": '{"lockfileVersion":3,"packages":{"":{}}}',
})
const dockerfile = (text) => ({ Dockerfile: `${text}\nFROM scratch\n` })

test.each([
  ["scripts that each call the next twice", scripts(40, (call) => `${call} && ${call}`), "node.command"],
  ["a long chain of scripts", scripts(20_000, (call) => call), "64 levels"],
  [
    "an ARG that doubles",
    dockerfile(`ARG A0=xx\n${lines(40, (n) => `ARG A${n + 1}=\${A${n}}\${A${n}}`)}`),
    "65536 characters",
  ],
  ["a nested ARG", dockerfile(`ARG A=${"${A:-".repeat(30_000)}${"}".repeat(30_000)}`), "64 levels"],
  ["a pattern of many stars", dockerfile(`ARG A=${"a".repeat(500)}\nARG B=\${A#${"*a".repeat(20)}b}`), "wildcards"],
  ["many instructions", dockerfile(lines(50_000, (n) => `ARG A${n}=1`)), "the limit is 2000"],
])("%s is refused", async (_, files, message) => {
  await expect(planOne(files, {})).rejects.toMatchObject(inputError(message))
})
