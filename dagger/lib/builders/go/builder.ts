import { defineBuilder } from "../builder.js"
import { goSchema } from "./settings.js"

export const go = defineBuilder({
  schema: goSchema,
  markers: ["go.mod", "go.work"],
  flags: { main: "main" },
  load: () => import("./recipe.js"),
})
