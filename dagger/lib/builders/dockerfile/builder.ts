import { defineBuilder } from "../builder.js"
import { DOCKERFILE_NAME, dockerfileSchema } from "./settings.js"

export const dockerfile = defineBuilder({
  schema: dockerfileSchema,
  markers: ["Dockerfile"],
  otherMarkers: DOCKERFILE_NAME,
  flags: { dockerfile: "file", target: "target", buildArg: "args" },
  load: () => import("./recipe.js"),
})
