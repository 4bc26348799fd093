// Compiles dagger/assets/deflaters/. Run with `npx tsx scripts/assets/deflaters.ts`.
import { compileForEachArchitecture } from "./zig.js"

await compileForEachArchitecture("deflater", { mode: "ReleaseFast" })
