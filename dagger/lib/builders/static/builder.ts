import { defineBuilder } from "../builder.js"
import { siteSchema } from "./settings.js"

export const site = defineBuilder({ schema: siteSchema, markers: [], flags: {}, load: () => import("./recipe.js") })
