import { expect, test, vi } from "vitest"
import { callerHistory } from "../../dagger/lib/model/inputs.js"

vi.mock("@dagger.io/dagger", () => ({ dag: {} }))

test("where Dagger hides the current workspace from modules, the history comes from the one that was passed", () => {
  const workspace = { directory: (path, { include }) => `${path} with ${include}` }
  expect(callerHistory(workspace)).toEqual({ git: ". with .git" })
})
