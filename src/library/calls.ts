// One call of the library: a function of the module's, or one that only a script can have.
import {
  type Answer,
  type ImageSet,
  Images,
  InputError,
  loadChanging,
  loadChecking,
  loadOwnImages,
  loadTesting,
  pack,
  releaseFrom,
  requireTimeout,
  unpack,
} from "../../dagger/entry.js"
import { isPlainValue, SIGNATURES } from "../signatures.js"
import { answerOf } from "./answers.js"
import { recorded, withJobDefaults } from "./job.js"
import { type Arguments, callMember } from "./module.js"
import type { CheckOptions, ReleaseDetails } from "./types.js"

type WithCallback = (state: never, given: CheckOptions & { name: string; callback: never }) => Promise<ImageSet>

const timeoutOf = ({ timeout }: CheckOptions, fallback: string) =>
  requireTimeout(typeof timeout === "number" ? `${timeout}ms` : (timeout ?? fallback))

const WITH_CALLBACK: Record<string, WithCallback> = {
  buildWith: async (inputs, given) => (await loadOwnImages()).buildWith(inputs, given.callback, timeoutOf(given, "1h")),
  map: async (set, given) => (await loadChanging()).mapImages(set, given.callback, timeoutOf(given, "10m")),
  check: async (set, { name, platforms, callback: judge, ...given }) =>
    (await loadChecking()).withCheck(set, { name, platforms, judge, timeout: timeoutOf(given, "10m") }),
}

export async function callInLibrary(object: object, type: string, called: string, given: Arguments): Promise<unknown> {
  const withCallback = WITH_CALLBACK[called]
  if (withCallback) {
    if (typeof given.callback !== "function")
      throw new InputError(`${called} needs a function, and got ${typeof given.callback}.`)
    return Object.assign(new Images(), pack(await withCallback(unpack(object as never), given as never)))
  }
  if (type === "Images" && called === "reportDetails")
    return (await loadTesting()).reportOnImages(unpack(object as never))

  const name = called.replace(/Details$/, "")
  const wantsValue = name !== called
  const options = await withJobDefaults(name, given)
  const answer = await recorded(answerOf(object, type, name, options))
  const { returns } = SIGNATURES.objects[type]?.members.find((member) => member.name === name) ?? {}
  if (answer && wantsValue) return answer.releases ? releasesIn(answer) : answer.report
  if (answer) return returns?.type === "Release" ? releaseFrom(answer) : answer.text
  if (wantsValue) return JSON.parse((await callMember(object, type, name, { ...options, format: "json" })) as string)
  const result = await callMember(object, type, name, options)
  return returns && isPlainValue(returns.type) ? structuredClone(result) : result
}

export function releasesIn(answer: Answer): ReleaseDetails[] {
  return (answer.releases ?? []).map((_, index) => {
    const { summary: _summary, ...details } = releaseFrom(answer, index)
    return details
  })
}
