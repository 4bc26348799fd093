import { defineBuilder } from "../builder.js"
import { rustSchema } from "./settings.js"

export const rust = defineBuilder({
  schema: rustSchema,
  markers: ["Cargo.toml"],
  flags: { main: "bin" },
  load: () => import("./recipe.js"),
})
