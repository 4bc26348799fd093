import { defineBuilder } from "../builder.js"
import { pythonSchema } from "./settings.js"

export const python = defineBuilder({
  schema: pythonSchema,
  markers: ["pyproject.toml", "requirements.txt"],
  otherMarkers: /^(setup\.py|Pipfile)$/,
  lastResort: true,
  flags: { main: "script", buildArg: "env" },
  load: () => import("./recipe.js"),
})
