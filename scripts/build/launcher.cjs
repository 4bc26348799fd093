// Stands in front of a bundle, and keeps V8's compiled form of it beside it, as Python does with .pyc files.
const fs = require("node:fs")
const { Script } = require("node:vm")

const bundle = __filename.replace(/\.cjs$/, ".bundle.cjs")
const cacheFile = `${bundle}.cache`

// V8 checks little more than the source's length, so the first line says which file the cache is of.
const descriptor = fs.openSync(bundle)
const { ino, size, ctimeMs } = fs.fstatSync(descriptor)
const stamp = `${ino}-${size}-${ctimeMs}-${process.version}`
// The bundle is ASCII, and is wrapped in a function already, so its text is copied only once.
const source = fs.readFileSync(descriptor, "latin1")
fs.closeSync(descriptor)

const saved = attempt(() => fs.readFileSync(cacheFile)) ?? Buffer.alloc(0)
const lineEnd = saved.indexOf("\n")
const [savedStamp, length, ...commands] = saved.toString("latin1", 0, lineEnd).split(" ")
const isWhole = savedStamp === stamp && Number(length) === saved.length - lineEnd - 1
const script = new Script(source, {
  filename: bundle,
  cachedData: isWhole ? saved.subarray(lineEnd + 1) : undefined,
})

// V8 compiles a function when it first runs, so each new command adds to the cache.
const covered = script.cachedDataRejected === false ? commands : []
const command = process.argv.slice(2).find((word) => /^[a-z]{1,12}$/.test(word)) ?? "-"
if (!covered.includes(command)) process.once("exit", () => attempt(save))

function save() {
  const partial = `${cacheFile}.${crypto.randomUUID()}.cache`
  const file = fs.openSync(partial, "wx")
  try {
    const data = script.createCachedData()
    fs.writeFileSync(file, `${[stamp, data.length, ...covered, command].join(" ")}\n`)
    fs.writeFileSync(file, data)
    fs.fdatasyncSync(file)
    fs.renameSync(partial, cacheFile)
  } finally {
    fs.rmSync(partial, { force: true })
  }
}

/** The cache only saves time: it may be missing, and the installation may be read-only. */
function attempt(action) {
  try {
    return action()
  } catch {
    return undefined
  }
}

script.runInThisContext()(require, module, exports, __filename, __dirname)
