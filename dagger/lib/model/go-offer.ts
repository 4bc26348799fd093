/**
 * Marks a toolchain that the user did not ask for, such as the host's Go. The label's value is its Go version.
 * A Go project uses it in place of the default image if it is new enough, and other projects ignore it.
 */
export const GO_OFFER_LABEL = "dev.omniarch.offered-go"

/** The version of the default toolchain, and the oldest that gets security fixes. */
export const DEFAULT_GO = "1.26"
