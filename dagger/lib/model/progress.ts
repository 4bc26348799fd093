import { channel } from "node:diagnostics_channel"

export type Stage =
  "waiting" | "building" | "checking" | "built" | "testing" | "tested" | "pushing" | "pushed" | "failed"

export type ProgressEvent =
  { type: "stage"; project: string; platform: string; stage: Stage; detail?: string } | { type: "note"; text: string }

/** Whoever runs the module in their own process can subscribe. Dagger draws progress from its own trace. */
export const PROGRESS_CHANNEL = "omniarch:progress"
const progress = channel(PROGRESS_CHANNEL)

export function reportStage(project: string, platform: string, stage: Stage, detail?: string): void {
  progress.publish({ type: "stage", project, platform, stage, detail } satisfies ProgressEvent)
}

/** Tells the user something that is not the result. */
export function note(text: string): void {
  if (progress.hasSubscribers) progress.publish({ type: "note", text } satisfies ProgressEvent)
  else console.error(text)
}
