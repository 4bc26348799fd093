import { defineBuilder } from "../builder.js"
import { commandSchema } from "./settings.js"

export const command = defineBuilder({
  schema: commandSchema,
  markers: [],
  flags: { buildArg: "env" },
  load: () => import("./recipe.js"),
})
