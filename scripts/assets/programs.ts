// Compiles the programs in dagger/assets/. Run with `npx tsx scripts/assets/programs.ts [ANOTHER FOLDER]`.
import { MESSAGE_SLOT } from "../../dagger/lib/image/placeholder.js"
import { compilePrograms } from "./zig.js"

const PROGRAMS = {
  "go-wrapper": {},
  init: {},
  placeholder: { embedded: { "message.txt": MESSAGE_SLOT } },
  supervisor: {},
}

await compilePrograms(PROGRAMS, process.argv[2])
