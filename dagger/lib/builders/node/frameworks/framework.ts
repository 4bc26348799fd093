import type { Container, Directory } from "@dagger.io/dagger"
import type { Start } from "../../runtime/command.js"
import type { System } from "../../runtime/system.js"

/** What one framework changes. Each container has the project's folder as its working folder, on the build platform. */
export interface Framework {
  /** A dependency on any of these shows that it is used. */
  packages: string[]
  /** A line for sh that makes code which the project's build needs. */
  generate?: string
  /** A pattern for what that writes among the installed packages. It takes the place of their own install scripts. */
  generated?: string
  /** A step after the build, for one target. */
  finish?(built: Container, system: System): Container
  /** `output` is the project's folder after that. */
  shape?(output: Directory, start: Start): Promise<Shape>
}

export interface Shape {
  /** The project's folder as the image gets it. */
  output?: Directory
  /** True if the build has copied every package that the command needs into its output. */
  isSelfContained?: boolean
  /** Production packages that only the build needs. */
  unneeded?: RegExp
  /** Lines for sh, in the project's folder, that hand files to the image's user, who is `$OWNER`. */
  handOver?: string
  /** True if it reads the time 0 as no time at all. */
  needsTimes?: boolean
  env?: Record<string, string>
}

/** The file that a command of the plain form `node FILE` starts, from the project's folder. */
export function startedFile({ args }: Start): string | undefined {
  return args.length === 2 && args[0] === "node" ? args[1]?.replace(/^(\/app\/(.*\/)?(?=\.\w)|\.\/)/, "") : undefined
}
