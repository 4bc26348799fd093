// For the benchmark: `tsx push-runtime.ts HOST NAME` pushes a stand-in base and prints its address.
import { pushDebian } from "./debian.js"
import { pushRuntime } from "./runtimes.js"

const [host, name] = process.argv.slice(2)
console.log(await (name === "debian" ? pushDebian({ host }) : pushRuntime({ host }, name)))
