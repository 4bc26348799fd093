import { expect, test } from "vitest"
import { isDue } from "../../../src/engine/cache/growth.js"

test.each([
  ["a cache of unknown size is measured after a tenth of the bound", "60\n39\n", "1\n"],
  ["a cache with room is measured once that may be used up", "kept 200\n500\n299\n", "1\n"],
  ["a full cache waits for a tenth of the bound", "kept 990\n99\n", "1\n"],
  ["a run that ended during the measuring counts", "700\nkept 200\n", "100\n"],
  ["a size that cannot be read is unknown", "kept ?\n99\n", "1\n"],
])("%s", (_, ledger, lastRun) => {
  expect([isDue(ledger, 1000), isDue(ledger + lastRun, 1000)]).toEqual([false, true])
})
