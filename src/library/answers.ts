// Dagger's caller gets only text from a test or a release. In this process, the same code gives the values behind it.
import {
  type Answer,
  loadLinting,
  loadPromoting,
  loadPublishing,
  loadRebasing,
  loadTesting,
  unpack,
} from "../../dagger/entry.js"
import { type Arguments, withDefaults } from "./module.js"

/** `state` is an object's fields, unpacked. `options` are the function's arguments by name, which its code takes as they are. */
type Work = (state: never, options: never) => Promise<Answer>

const WORK: Record<string, Work> = {
  "Omniarch.test": async (state, options) => (await loadTesting()).testProjects(state, options),
  "Omniarch.report": async (state, options) => (await loadTesting()).reportProjects(state, options),
  "Omniarch.lint": async (state) => (await loadLinting()).lintProjects(state),
  "Omniarch.publish": async (state, options) => (await loadPublishing()).publishProjects(state, options),
  "Omniarch.promote": async (state, options) => (await loadPromoting()).promoteImages(state, options),
  "Omniarch.rebase": async (state, options) => (await loadRebasing()).rebaseImages(state, options),
  "Images.test": async (state, options) => (await loadTesting()).testImages(state, options),
  "Images.publish": async (state, options) => (await loadPublishing()).publishImages([state], options),
}

/** Undefined for a function that has no more to give than its result. */
export async function answerOf(
  object: object,
  type: string,
  name: string,
  given: Arguments,
): Promise<Answer | undefined> {
  const work = WORK[`${type}.${name}`]
  return work?.(unpack(object as never), (await withDefaults(type, name, given)) as never)
}
