import { join } from "node:path"
import fc from "fast-check"
import { describe, expect, test, vi } from "vitest"
import { exitCodeFor } from "../../../src/cli/exit.js"
import { commandsOn } from "../../../src/cli/grammar.js"
import { helpText } from "../../../src/cli/help.js"
import { shareCredentials } from "../../../src/cli/input/credentials.js"
import { parseRequest, requireComplete } from "../../../src/cli/input/parse.js"
import { folder } from "../../support/folders.js"

vi.stubEnv("TOKEN", "hunter2")
const home = folder({ "a.txt": "" })

function parse(line) {
  const request = parseRequest(Array.isArray(line) ? line : line.split(" "))
  requireComplete(request)
  return request
}
const valuesOf = ({ project, steps }) => [project, ...steps.map(({ values }) => values)]

function refusal(line) {
  try {
    parse(line)
  } catch (error) {
    expect(exitCodeFor(error)).toBe(2)
    return error.message
  }
  throw new Error(`${line} was accepted`)
}

describe("flags", () => {
  test.each(["--ref-name=v1 --image=a publish", "--ref-name v1 publish --image a", "publish --image=a --ref-name v1"])(
    "go in any position: %s",
    (line) => {
      expect(valuesOf(parse(line))).toEqual([{ refName: "v1" }, { image: ["a"] }])
    },
  )

  test.each([
    [["--build-arg=A=1,B=2", "--build-arg", "C=3"], { buildArg: ["A=1", "B=2", "C=3"] }],
    [['--build-arg=A=1,"B=1,2"'], { buildArg: ["A=1", "B=1,2"] }],
    [['--build-arg="A=say ""hi"""'], { buildArg: ['A=say "hi"'] }],
    [['--build-arg=A=say "hi"'], { buildArg: ['A=say "hi"'] }],
    [["--platforms=,amd64,"], { platforms: ["amd64"] }],
    [["--platforms="], { platforms: [] }],
    [["--concurrency", "3"], { concurrency: 3 }],
    [["--ref-name=a,b $(id)'\""], { refName: "a,b $(id)'\"" }],
    [["--project", "build"], { project: "build" }],
    [["--source=git@example.com:acme/app.git#v1:cmd"], { source: "git@example.com:acme/app.git#v1:cmd" }],
  ])("%j gives %j", (flags, expected) => {
    expect(parse(["plan", ...flags]).project).toEqual(expected)
  })

  test("any list survives being written as CSV", () => {
    const survives = (items) => {
      const record = items.map((item) => `"${item.replaceAll('"', '""')}"`).join(",")
      expect(parse(["plan", `--build-arg=${record}`]).project.buildArg).toEqual(items)
    }
    const item = fc.string({ minLength: 1, unit: fc.constantFrom('"', ",", "a", " ", "\n") })
    fc.assert(fc.property(fc.array(item), survives), { seed: 1 })
  })

  test("a boolean stands alone, or takes =false", () => {
    expect(parse("--dry-run publish --floating-tags=false").steps[0].values).toEqual({
      dryRun: true,
      floatingTags: false,
    })
  })

  test("one that two commands share binds to the nearest before it", () => {
    expect(valuesOf(parse("--username=first merge --image=x --addresses=a publish --username=second"))).toEqual([
      {},
      { username: "first", addresses: ["a"] },
      { image: ["x"], username: "second" },
    ])
  })

  test.each(["run -- node --version a", "run node --version a", "run --verbose -- node --version a"])(
    "after the program of `%s` belong to it",
    (line) => expect(parseRequest(line.split(" ")).program).toEqual(["node", "--version", "a"]),
  )
})

describe("a refusal names the value and the remedy", () => {
  test.each([
    ["pubish", /Unknown command "pubish". Did you mean "publish"/],
    ["source", /Unknown command "source"/],
    ["publish --imag=a", /no flag "--imag". Did you mean "--image"/],
    ["build --image=a", /no flag "--image". It is for `plan`, `test`, `publish`/],
    ["doctor --platforms=amd64", /`omniarch doctor` has no flag "--platforms"/],
    ["publish --image", /--image needs a value/],
    ["publish --image --dry-run", /--image needs a value/],
    ["publish --dry-run false", /Join it to its flag/],
    ["publish --dry-run=maybe", /--dry-run is "maybe". Give true or false/],
    ["build service up", /"up" cannot follow `service`. Use the library/],
    ["build test x", /See `omniarch build test --help`/],
    ["plan ./app", /"\.\/app" cannot follow `plan`.*--source=DIR/],
    ["plan --concurrency=1.5", /"1.5". Give a whole number/],
    ['plan --platforms="a,b', /quote that does not end/],
    ["merge publish", /`merge` needs --addresses/],
    ["build binaries", /Add `export --path=PATH`/],
    ["init --source=https://example.com/app.git", /Give a folder/],
    ["plan --source=/no/such", /--source: "\/no\/such" does not exist/],
    [`plan --source=${join(home, "a.txt")}`, /is not a folder/],
    [`plan --config=${home}`, /is not a file/],
    [`build --tarball=${home}`, /is not a file/],
    [`build --output=${join(home, "a.txt/out")}`, /cannot be used/],
    ["test --service=localhost:5432", /"localhost:5432". Give tcp:\/\/HOST:PORT/],
    ["test --service=tcp://db:70000", /Give tcp:\/\/HOST:PORT/],
    ["publish --password=env://NOT_SET_ANYWHERE", /NOT_SET_ANYWHERE is not set/],
    ["publish --password=file:///no/such", /does not exist/],
  ])("%s", (line, message) => expect(refusal(line)).toMatch(message))

  test.each([
    "publish --password=hunter2",
    "publish --password hunter2",
    "publish --password=env://hunter2",
    "publish --pasword=hunter2",
    "publish --pasword hunter2",
    "publish -p hunter2",
    "publish --username --password hunter2",
    "build --secret=env://TOKEN,hunter2",
    'build --secret="hunter2',
  ])("but never a secret: %s", (line) => expect(refusal(line)).not.toContain("hunter2"))
})

describe("a login given once in `merge publish`", () => {
  const login = "--username=u --password=env://TOKEN"
  test.each([
    ["serves both on one host", `merge --addresses=a.io/x ${login} publish --image=a.io/y`, ["a.io", "a.io"]],
    ["serves merge from the end", `merge --addresses=a.io/x publish --image=a.io/y ${login}`, ["a.io", "a.io"]],
    ["serves the settings' image", `merge --addresses=set.io/x ${login} publish`, ["set.io", "set.io"]],
    ["stays off publish's other host", `merge --addresses=a.io/x ${login} publish --image=b.io/y`, ["any", "none"]],
    ["stays off merge's other host", `merge --addresses=a.io/x publish --image=b.io/y ${login}`, ["none", "any"]],
    ["is pinned among several", `merge --addresses=a.io/x ${login} publish --image=b.io/y,a.io/y`, ["a.io", "a.io"]],
    [
      "follows --registry",
      `merge --addresses=a.io/x publish --image=b.io/y ${login} --registry=a.io`,
      ["a.io", "none"],
    ],
  ])("%s", (_, line, expected) => {
    const { steps } = parse(line)
    shareCredentials(steps, ["set.io/{project}"])
    expect(steps.map(({ values }) => (values.password ? (values.registry ?? "any") : "none"))).toEqual(expected)
  })
})

test.each(commandsOn("Omniarch"))("the help of $name fits 80 columns and lists its flags", (command) => {
  const text = helpText([command], 80)
  expect(text).toContain(`Usage: omniarch ${command.name}`)
  expect(text.split("\n").filter((line) => line.length > 80)).toEqual([])
  for (const { name } of command.parameters) expect(text.replaceAll("-", "")).toContain(`  ${name.toLowerCase()}`)
})

test("the exit code is 2 only when every cause is the input", () => {
  const engine = Object.assign(new Error(), { extensions: { _type: "INPUT_ERROR" } })
  const errors = [
    engine,
    new Error("", { cause: engine }),
    new AggregateError([engine, engine]),
    new AggregateError([engine, new Error()]),
    new Error(),
    "text",
  ]
  expect(errors.map(exitCodeFor)).toEqual([2, 2, 2, 1, 1, 1])
})
