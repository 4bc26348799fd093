import type { SourceFiles } from "../../../model/source/source-files.js"

/** Where a web framework's application is. */
export interface WebApp {
  /** Such as mysite.wsgi:application, for each protocol that it speaks. */
  wsgi?: string
  asgi?: string
  /** The file that shows it. */
  origin: string
  /** The folder from which it is imported, if not the project's own. */
  home?: string
}

/** What one framework changes. */
export interface Framework {
  /** A dependency on this shows that it is used. */
  package: string
  findApp(files: SourceFiles, folder: string): Promise<WebApp | undefined>
}
