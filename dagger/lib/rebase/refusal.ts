import { InputError, PlatformFailures } from "../model/errors.js"

/** The image itself rules a rebase out. Unlike an outage or a denial, this need not stop the other projects. */
export class CannotRebase extends InputError {}

export const isRefusal = (error: Error): boolean =>
  error instanceof PlatformFailures ? error.errors.every(isRefusal) : error instanceof CannotRebase
