import { randomUUID } from "node:crypto"
import { beforeAll, expect, test } from "vitest"
import { folder } from "../../support/folders.js"
import { NATIVE } from "../../support/packages.js"
import { published } from "../../support/process.js"
import { pushImage } from "../../support/toolchains.js"
import { unpacked } from "../../support/unpacked.js"
import { warmEqualsCold } from "../../support/warm-and-cold.js"
import { useRegistry } from "./projects.js"

const registry = useRegistry()
beforeAll(() => pushImage(registry, "busybox"))

const busybox = () => `${registry.host}/busybox`
const publish = (source, flags) =>
  published(source, ["publish", `--image=${registry.host}/app`, `--platforms=${NATIVE}`, ...flags])
const imageFrom = async (source, flags = []) => unpacked(await publish(source, flags), NATIVE)
const RANDOM = "cat /proc/sys/kernel/random/uuid"
const commandSettings = (command) => JSON.stringify({ toolchain: busybox(), base: busybox(), command })

test("--no-cache runs a command's setup again, with empty caches, and leaves the usual ones alone", async () => {
  const [shared, own] = [`/cache-${randomUUID()}`, `build-${randomUUID()}`]
  const count = `echo >>${shared}/log; echo >>${own}/log; cat ${shared}/log ${own}/log | wc -l`
  const run = `echo '#!/bin/sh' $(cat /tool) $(${count}) >$OUTPUT`
  const source = folder({ "omniarch.yaml": commandSettings({ setup: `${RANDOM} >/tool`, run, cache: [shared, own] }) })
  const said = async (...flags) => (await imageFrom(source, flags)).text("usr/local/bin/app").trim().split(" ").slice(1)

  const [[warm], cold, again] = [await said(), await said("--no-cache"), await said("--no-cache")]
  expect(new Set([warm, cold[0], again[0]]).size).toBe(3)
  expect([cold[1], again[1]]).toEqual(["2", "2"])
  expect(await said("--ref-name=v2")).toEqual([warm, "4"])
})

test("--no-cache runs every stage of a Dockerfile again, with empty cache mounts", async () => {
  const mount = `--mount=type=cache,id=${randomUUID()},target=/cache`
  const source = folder({
    Dockerfile: `FROM ${busybox()} AS first
RUN ${mount} \\
  echo >>/cache/log; ${RANDOM} >/first
FROM ${busybox()} AS parent
ONBUILD RUN ${RANDOM} >/trigger
FROM parent
COPY --from=first /first /first
RUN ${mount} <<END
echo >>/cache/log; wc -l </cache/log >/count
END
CMD ["/bin/sh"]
`,
  })
  const [warm, cold] = [await imageFrom(source), await imageFrom(source, ["--no-cache"])]
  for (const path of ["first", "trigger"]) expect(cold.text(path)).not.toBe(warm.text(path))
  expect(cold.text("count").trim()).toBe("2")
  expect(cold.files()).toEqual(warm.files())
})

const word = (version) => `${version}\n`
const changing = { editable: { "words/main": word }, optional: { "words/a": word, "words/b": word, "words/c": word } }

test("a Dockerfile's warm build has the digest of a cold one, whatever was built before", () =>
  warmEqualsCold({
    files: { Dockerfile: `FROM ${busybox()}\nCOPY words /words\nRUN grep -r . /words | sort >/all\nCMD ["/bin/sh"]\n` },
    ...changing,
    build: (source, flags) => publish(source, ["--source-date=1700000000", ...flags]),
  }))

test("a command's warm build equals a cold one, although its tool trusts file times", () => {
  const objects = `build-${randomUUID()}`
  const make = `for w in $(ls words); do [ ${objects}/$w -nt words/$w ] || cp words/$w ${objects}; echo $w $(cat ${objects}/$w); done`
  return warmEqualsCold({
    files: { "omniarch.yaml": commandSettings({ run: `(echo '#!/bin/sh'; ${make}) >$OUTPUT`, cache: [objects] }) },
    ...changing,
    build: async (source, flags) => (await imageFrom(source, flags)).text("usr/local/bin/app"),
    seed: 2,
  })
})
