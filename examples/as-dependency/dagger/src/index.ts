/**
 * A project's own pipeline, with Omniarch as a dependency.
 */
import {
  argument,
  check,
  type Directory,
  dag,
  func,
  type OmniarchImages,
  type OmniarchRelease,
  object,
  type Secret,
  type Workspace,
} from "@dagger.io/dagger"

@object()
export class Greeter {
  /** The folder that is built. */
  @func()
  source: Directory

  constructor(@argument({ defaultPath: ".", ignore: [".git", "dagger"] }) source: Directory) {
    this.source = source
  }

  /** Run tests.yaml and the check on every platform's changed image. */
  @func({ cache: "never" })
  @check()
  async test(
    /** Filled in by Dagger. */
    ws?: Workspace,
  ): Promise<string> {
    return (await images({ source: this.source, ws })).test()
  }

  /** Test the changed images, then publish them as one. Returns name:tag@digest. */
  @func({ cache: "never" })
  async publish(
    /** Where to publish, such as ghcr.io/acme/greeter. */
    image: string,
    /** The git tag or branch, which gives the version and the tags. */
    refName?: string,
    /** The registry's user. */
    username?: string,
    /** That user's password or token. */
    password?: Secret,
    /** Filled in by Dagger. */
    ws?: Workspace,
  ): Promise<string> {
    const changed = await images({ source: this.source, refName, ws })
    const release: OmniarchRelease = changed.publish([image], { username, password })
    return release.ref()
  }
}

/** Dagger 1.0 fails a call from one module to another that leaves `ws` out, even if it gives a source. */
async function images(options: { source: Directory; refName?: string; ws?: Workspace }): Promise<OmniarchImages> {
  let images = dag.omniarch(options).build()
  for (const container of await images.containers()) {
    const platform = await container.platform()
    // Any change will do here. This one differs by platform, and needs no emulator.
    const changed = container.withNewFile("/etc/greeting", `Hello from ${platform}`)
    const started = changed.withExec([], { useEntrypoint: true })
    images = images.withContainer(changed).withCheck("starts", platform, started)
  }
  return images
}
