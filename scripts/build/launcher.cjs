// Stands in front of a bundle, and keeps V8's compiled form of it beside it, as Python does with .pyc files.
const fs = require("node:fs")
const { Script } = require("node:vm")

const bundle = __filename.replace(/\.cjs$/, ".bundle.cjs")
const cacheFile = `${bundle}.cache`

// The bundle is ASCII, and is wrapped in a function already, so its text is copied only once.
const source = fs.readFileSync(bundle, "latin1")
// V8 checks little more than the source's length, so the cache's first line repeats the hash that ends the bundle.
const stamp = `${source.slice(-64)}-${process.version}-${process.arch}`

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
process.once("exit", () => {
  // A long run has usually reached more code than a short one of the same command.
  const use = process.uptime() > 1 ? `${command}-long` : command
  if (!covered.includes(use)) attempt(() => save(use))
})

function save(use) {
  const partial = `${cacheFile}.${crypto.randomUUID()}.cache`
  const file = fs.openSync(partial, "wx")
  try {
    const data = script.createCachedData()
    fs.writeFileSync(file, `${[stamp, data.length, ...covered, use].join(" ")}\n`)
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
