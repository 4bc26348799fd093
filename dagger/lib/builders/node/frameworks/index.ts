import { dependsOn, type Manifest } from "../manifest.js"
import type { Framework } from "./framework.js"
import { next } from "./next.js"
import { nitro } from "./nitro.js"
import { prisma } from "./prisma.js"

/** To add a framework, write its file and list it here. Most need none. */
const FRAMEWORKS = [prisma, next, nitro]

export const frameworksOf = (manifests: Manifest[]): Framework[] =>
  FRAMEWORKS.filter(({ packages }) => packages.some((name) => manifests.some((manifest) => dependsOn(manifest, name))))
