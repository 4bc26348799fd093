// Compiles dagger/assets/placeholders/. Run with `npx tsx scripts/assets/placeholders.ts`.
import { MESSAGE_SLOT } from "../../dagger/lib/image/placeholder.js"
import { compileForEachArchitecture } from "./zig.js"

await compileForEachArchitecture("placeholder", { embedded: { "message.txt": MESSAGE_SLOT } })
