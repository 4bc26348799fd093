// Calls the omniarch command with the flags that all of a job's calls share.
import { statSync, truncateSync } from "node:fs"
import { flag, omniarch } from "./command.js"
import type { Plan } from "./destination.js"
import type { Inputs } from "./inputs.js"
import { installAfter } from "./machine.js"
import { layerCacheVariables } from "./saved-cache/index.js"
import { stampFlags } from "./stamp.js"
import type { System } from "./systems.js"

export interface CallOptions {
  /** Variables that the flags name with env://. */
  secrets?: Record<string, string>
  project?: string
  platforms?: string[]
}

export class Caller {
  /** Set by the job once it is known. */
  plan?: Plan
  readonly stamp: string[]

  constructor(
    private readonly inputs: Inputs,
    system: System,
    private readonly tableFile: string,
  ) {
    this.stamp = stampFlags(inputs, system)
  }

  /** Returns what the command printed. A call that lacks a tool or an emulator is made again with it. */
  async call(words: string[], options: CallOptions = {}): Promise<string> {
    const { engine, environment, source, savedCache } = this.inputs
    const { secrets, project = this.inputs.project, platforms = this.inputs.platforms } = options
    const chosen = [...flag("project", project), ...flag("environment", environment), ...flag("platforms", platforms)]
    const args = [`--engine=${engine}`, ...this.stamp, ...chosen, ...words]
    const variables = { ...layerCacheVariables(savedCache), ...secrets }
    const tableSize = statSync(this.tableFile).size
    try {
      return await omniarch(source, args, variables)
    } catch (error) {
      if (!(await installAfter(error, this.inputs, this.plan))) throw error
      console.log("What that call lacked is now installed. Trying again.")
      truncateSync(this.tableFile, tableSize)
      return omniarch(source, args, variables)
    }
  }
}
