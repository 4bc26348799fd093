import fc from "fast-check"
import { expect, test } from "vitest"
import { renderReport } from "../../../dagger/lib/testing/report/render.js"
import { excerpt } from "../../../dagger/lib/testing/run/excerpt.js"
import { output } from "../../support/process.js"

const result = (platform, name, more = {}) => ({
  project: "app",
  platform,
  kind: "spec",
  test: name,
  status: more.failure ? "failed" : more.reason ? "skipped" : "passed",
  seconds: 0.5,
  ...more,
})
const failure = {
  step: "step 1",
  command: "app",
  expectation: "Expected this.\nAnd that.",
  output: "one\n::error::two",
}
const REPORT = {
  passed: false,
  notes: [],
  results: [
    result("linux/amd64", "go test", { kind: "unit" }),
    result("linux/amd64", "greets", { failure }),
    result("linux/amd64", "native"),
    result("linux/s390x", "greets", { failure }),
    result("linux/s390x", "native", { reason: "only for linux/amd64" }),
  ],
}

/** Python's parser judges the XML. Each element comes back as its tag, attributes and text. */
async function parseXml(xml) {
  const script = `import json, sys, xml.etree.ElementTree as tree
print(json.dumps([{**e.attrib, "tag": e.tag, "text": e.text} for e in tree.parse(sys.stdin.buffer).iter()]))`
  return JSON.parse(await output("python3", ["-c", script], { input: xml }))
}

const failingWith = (texts) => ({
  passed: false,
  notes: texts.slice(0, 1),
  results: texts.map((text) =>
    result("linux/amd64", text, {
      project: text,
      failure: { step: text, command: text, expectation: text, output: text, services: [{ name: text, output: text }] },
    }),
  ),
})

test("text is a table by platform, and equal failures are told once", () => {
  expect(renderReport(REPORT, "text")).toBe(`app      linux/amd64  linux/s390x
go test  pass         -
greets   FAIL         FAIL
native   pass         skip

skip linux/s390x: native (only for linux/amd64)

FAIL linux/amd64, linux/s390x: greets
  where:   step 1
  command: app
  problem: Expected this.
           And that.
  output:  | one
           | ::error::two
  shell:   omniarch build container --platform=linux/amd64 terminal

2 passed, 2 failed, 1 skipped`)
})

test("a failure tells of each service", () => {
  const services = [
    { name: "app", exitCode: 7, output: "one\ntwo" },
    { name: "db", output: "ready" },
    { name: "job", exitCode: 0, output: "" },
  ]
  const results = [result("linux/amd64", "serves", { failure: { expectation: "No.", services } })]
  expect(renderReport({ ...REPORT, results }, "text")).toContain(`  problem: No.
  service: app exited with code 7
           | one
           | two
  service: db was still running
           | ready
  service: job exited with code 0, and printed nothing
`)
})

const filler = (count) => Array.from({ length: count }, (_, index) => `log ${index}`)

test.each([
  ["a Go test", "--- FAIL: TestSum (0.00s)\n    --- FAIL: TestSum/zero (0.00s)\n        sum_test.go:9: got 3"],
  ["a Go package", "FAIL\texample.test/sum\t0.01s"],
  ["a Go panic", "panic: nil map\n\ngoroutine 7 [running]:\nsum.Add()"],
  ["a Go compiler error", "sum/sum.go:3:9: undefined: x"],
  ["a Rust test", "test sum::adds ... FAILED"],
  ["a Rust panic", "thread 'sum::adds' panicked at src/lib.rs:9:5:\nassertion failed\n  left: 3"],
  ["a Rust compiler error", "error[E0425]: cannot find value\n --> src/lib.rs:2:5"],
])("the failure of %s outlasts the cut of long output", (_, part) => {
  const shown = excerpt([...filler(50), part, ...filler(300)].join("\n"))
  expect(shown.slice(0, part.length + 3)).toBe(`…\n${part}\n`)
  expect(shown).toContain(["…", ...filler(300).slice(-100)].join("\n"))
})

test("the names of failed tests come before their details, and all stays bounded", () => {
  const failed = (count) => filler(count).flatMap((_, index) => [`--- FAIL: Test${index}`, ...filler(20)])
  expect(excerpt(failed(90).join("\n")).match(/--- FAIL/g)).toHaveLength(90)
  const wide = failed(2000).map((line) => line.padEnd(1000, "."))
  expect(excerpt(wide.join("\n")).length).toBeLessThan(21_000)
})

test("JUnit has a suite for each platform, with its counts", async () => {
  const elements = await parseXml(renderReport(REPORT, "junit"))
  expect(elements.filter(({ tag }) => tag !== "testcase")).toMatchObject([
    { tag: "testsuites", tests: "5", failures: "2", skipped: "1", time: "2.500" },
    { tag: "testsuite", name: "app linux/amd64", tests: "3", failures: "1", skipped: "0" },
    { tag: "failure", message: "Expected this.", text: expect.stringContaining("| one") },
    { tag: "testsuite", name: "app linux/s390x", tests: "2", failures: "1", skipped: "1" },
    { tag: "failure" },
    { tag: "skipped", message: "only for linux/amd64" },
  ])
})

test("XML and terminal escapes stay text in every format", async () => {
  const markup = ']]></failure><testcase name="forged"/>&amp;'
  const report = failingWith([`${markup}\x1b[2J\x9b\r\0`])
  for (const format of ["text", "json", "junit"]) expect(renderReport(report, format)).not.toMatch(/[^\P{Cc}\n]/u)
  expect(JSON.parse(renderReport(report, "json"))).toEqual(report)
  const shown = `${markup}\\x1b[2J\\x9b\\x0d\\x00`
  expect(renderReport(report, "text")).toContain(`| ${shown}`)
  const cases = (await parseXml(renderReport(report, "junit"))).filter(({ tag }) => tag === "testcase")
  expect(cases.map(({ name }) => name)).toEqual([shown])
})

test("JUnit is well-formed for any text", async () => {
  const codeUnit = fc.oneof(fc.nat(0xff), fc.nat(0xffff), fc.constantFrom(0xd800, 0xdc00, 0xfffe, 0xffff))
  const texts = fc
    .sample(fc.array(codeUnit, { maxLength: 40 }), { seed: 1, numRuns: 500 })
    .map((units) => String.fromCharCode(...units))
  const elements = await parseXml(renderReport(failingWith(texts), "junit"))
  expect(elements.filter(({ tag }) => tag === "failure")).toHaveLength(texts.length)
})
