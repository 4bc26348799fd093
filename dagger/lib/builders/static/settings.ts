import type * as z from "zod"
import { nonEmptyText, optionalKeys, text } from "../../model/formats/values.js"

const PLAIN_PATH = /^[\w@+./-]+$/
const plainPath = () => text().regex(PLAIN_PATH, "may hold only letters, digits and any of _ @ + . / -.")

export const siteSchema = optionalKeys({
  folder: nonEmptyText().describe(
    "The folder that is served. Default: the usual output folder that has an index.html.",
  ),
  fallback: plainPath().describe(
    "The page for paths that have no file, or `none`. Default: 404.html as an error, else index.html.",
  ),
  path: plainPath()
    .refine((path) => path.startsWith("/"), 'is not an absolute path. Start it with "/".')
    .describe("Where the files go in the image. Default: that folder under /app."),
})

export type SiteSettings = z.output<typeof siteSchema>
