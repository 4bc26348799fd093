/** Passes signals on to the program of a Node or Python image. Its source is scripts/assets/init.zig. */
export const INIT = "/omniarch-init"
