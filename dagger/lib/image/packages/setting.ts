import { quoted } from "../../model/errors.js"
import { list, text } from "../../model/formats/values.js"

/** apt would read a final dash as "remove", and either tool a first one as an option. */
export const PACKAGE_NAME = /^[A-Za-z0-9]([\w+.-]*[\w+])?(=[\w.+:~-]+)?$/

export const packageNames = () =>
  list(
    text().regex(PACKAGE_NAME, {
      error: ({ input }) =>
        `${quoted(String(input))} is not a package. Give one name for each item, such as git or git=1:2.39.5-0.`,
    }),
  )

export const noManager = (setting: string) =>
  `${setting} needs a base with apt or apk, and this one has neither.\n` +
  "Set `base` to one such as docker.io/library/debian:stable-slim or docker.io/library/alpine:latest, or to the slim image of your runtime."
