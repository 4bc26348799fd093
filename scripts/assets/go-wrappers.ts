// Compiles dagger/assets/go-wrappers/. Run with `npx tsx scripts/assets/go-wrappers.ts`.
import { compileForEachArchitecture } from "./zig.js"

await compileForEachArchitecture("go-wrapper")
