// The members that take a function, which Dagger cannot pass to a module. src/library/calls.ts does their work.
export const LIBRARY_MEMBERS: Record<string, string> = {
  Omniarch: `
    /** Build each platform with your own code. A File goes onto the project's base, and a Container is the image. */
    buildWith(build: (context: BuildContext) => File | Container | PromiseLike<File | Container>, options?: CallbackOptions): Pending<Images> {
      return this.chain(Images, "buildWith", { ...options, callback: build })
    }`,
  Images: `
    /** Change each platform's image. The provenance and the SBOM of what it came from stay. */
    map(change: (image: Container, target: BuildTarget) => Container | PromiseLike<Container>, options?: CallbackOptions): Pending<Images> {
      return this.chain(Images, "map", { ...options, callback: change })
    }

    /** Add a gate, which fails if the function throws or returns false. It runs on each platform's final image. */
    check(name: string, judge: (context: CheckContext) => unknown, options?: CheckOptions): Pending<Images> {
      return this.chain(Images, "check", { ...options, name, callback: judge })
    }

    /** Run every gate of a release, and return the report, also when some fail. */
    reportDetails(): Promise<Report> {
      return this.call("reportDetails", {})
    }`,
}
