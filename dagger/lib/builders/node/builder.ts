import { defineBuilder } from "../builder.js"
import { nodeSchema } from "./settings.js"

export const node = defineBuilder({
  schema: nodeSchema,
  markers: ["package.json"],
  lastResort: true,
  claims: async (files, folder) => (await import("./manifest.js")).startsSomething(files, folder),
  flags: { main: "bin", buildArg: "env" },
  load: () => import("./recipe.js"),
})
