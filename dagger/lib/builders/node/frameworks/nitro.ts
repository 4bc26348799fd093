import { type Framework, startedFile } from "./framework.js"

/** Nuxt's server. Its output holds the packages that it needs. */
export const nitro: Framework = {
  packages: ["nuxt", "nitro", "nitropack"],
  async shape(output, start) {
    const isSelfContained =
      startedFile(start) === ".output/server/index.mjs" && (await output.exists(".output/nitro.json"))
    return isSelfContained ? { isSelfContained, output: output.withoutDirectory(".nuxt") } : {}
  },
}
