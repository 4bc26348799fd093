// The promise of every cache: whatever was built before, a build gives what --no-cache gives.
import { rmSync, utimesSync } from "node:fs"
import { join } from "node:path"
import fc from "fast-check"
import { expect } from "vitest"
import { folder, writeFiles } from "./folders.js"

const STEP = fc.record({
  action: fc.constantFrom("edit", "edit", "revert", "rename", "delete"),
  pick: fc.nat(99),
  backdated: fc.boolean(),
})

/** The state after a step. A state maps each changing file that exists to its version. */
function after({ action, pick }, history, { editable, optional }) {
  const state = { ...history.at(-1) }
  const among = (items) => items[pick % items.length]
  if (action === "revert" && history.length > 1) return among(history.slice(0, -1))
  const present = Object.keys(optional).filter((path) => path in state)
  const absent = Object.keys(optional).filter((path) => !(path in state))
  const path = among(present)
  if (path && (action === "delete" || (action === "rename" && absent.length > 0))) {
    if (action === "rename") state[among(absent)] = state[path]
    delete state[path]
    return state
  }
  return { ...state, [among(Object.keys({ ...editable, ...optional }))]: history.length }
}

/**
 * Builds after each step of some seeded sequences of edits, reverts, renames and deletions, with and without the cache.
 *
 * - `files` never change. `editable` and `optional` map a path to a function from a version, a digit, to its text.
 * - Only `optional` files are deleted, or renamed to each other's paths. The last of them is absent at first.
 * - `build(source, flags)` builds with those flags, and returns what is to be compared.
 * - `expected(versions)`, if given, says what that must be. It spares all cold builds but the last of a sequence.
 *
 * OMNIARCH_TEST_SEED and OMNIARCH_TEST_RUNS try other sequences, and more.
 */
export function warmEqualsCold({
  files = {},
  editable = {},
  optional = {},
  build,
  expected,
  steps = 4,
  runs = 1,
  seed = 1,
}) {
  const texts = { ...editable, ...optional }
  const first = Object.fromEntries(
    [...Object.keys(editable), ...Object.keys(optional).slice(0, -1)].map((path) => [path, 0]),
  )

  async function holdsFor(sequence) {
    const history = [first]
    for (const step of sequence) history.push(after(step, history, { editable, optional }))
    const source = folder(files)
    for (const [index, state] of history.entries()) {
      for (const [path, text] of Object.entries(texts)) {
        if (state[path] === history[index - 1]?.[path]) continue
        if (!(path in state)) rmSync(join(source, path))
        else writeFiles(source, { [path]: text(state[path]) })
        // As after unpacking an archive.
        if (path in state && sequence[index - 1]?.backdated) utimesSync(join(source, path), 1, 1)
      }
      const story = JSON.stringify(history.slice(0, index + 1))
      const warm = await build(source, [])
      if (expected) expect(warm, story).toEqual(expected(state))
      if (expected ? index === sequence.length : index > 0)
        expect(warm, story).toEqual(await build(source, ["--no-cache"]))
    }
  }

  return fc.assert(fc.asyncProperty(fc.array(STEP, { minLength: steps, maxLength: steps }), holdsFor), {
    seed: Number(process.env.OMNIARCH_TEST_SEED ?? seed),
    numRuns: Number(process.env.OMNIARCH_TEST_RUNS ?? runs),
    // Each try at shrinking would cost several builds.
    endOnFailure: true,
    unbiased: true,
  })
}
