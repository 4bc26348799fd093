/**
 * Build, test and publish multi-architecture container images.
 *
 * Omniarch cross-compiles a Go, Rust, Node, Python, Dockerfile or any other project for each platform,
 * checks and tests every image, and then pushes those same images under one name.
 */
import {
  type Container,
  check,
  type Directory,
  type File,
  type float,
  func,
  object,
  type Secret,
  type Service,
  type Workspace,
} from "@dagger.io/dagger"
// Dagger compiles and runs this file for every call, so each function imports its own code when it is called.
import type { ImageSet } from "#lib/model/image-set"
import { callerFolder, callerHistory, type Inputs } from "#lib/model/inputs"
import { pack, unpack } from "#lib/model/state"
import { gateResults, releaseFrom } from "#lib/pipeline/answer"

@object()
export class Omniarch {
  // Public, because Dagger keeps alive only what a cached object's public fields and arguments refer to.
  /** The folder that is built. */
  @func()
  source: Directory

  // Dagger keeps an object's fields between calls; see PackedState.
  json: string = ""
  heldContainers: Container[] = []
  heldDirectories: Directory[] = []
  heldFiles: File[] = []
  heldSecrets: Secret[] = []
  heldServices: Service[] = []

  constructor(
    /** The project's folder. Default: the caller's current folder. */
    source?: Directory,
    /** The settings file. Default: omniarch.yaml in the source, when it exists. */
    config?: File,
    /** One of the settings file's projects, or several with commas between. Default: all of them. */
    project?: string,
    /** One of the settings file's environments. */
    environment?: string,
    /** Platforms to build, or "all". Default: linux/amd64 and linux/arm64. */
    platforms?: string[],
    /** go, rust, dockerfile, node, python or command. Default: detected from the source. */
    builder?: string,
    /** Go's main package, Cargo's binary, or a Node or Python program. Default: the only one. */
    main?: string,
    /** The address of the image to build on, or "scratch". Default: CA roots, time zones and a user. */
    base?: string,
    /** Containers to build on, one for each platform. */
    bases?: Container[],
    /** The container that compiles. Default: the builder's own image. */
    toolchain?: Container,
    /** The Dockerfile's path in the source. */
    dockerfile?: string,
    /** Build arguments, as NAME=VALUE. */
    buildArg?: string[],
    /** The Dockerfile stage to build. */
    target?: string,
    /** Secrets for the build. They reach no layer and no test. */
    secret?: Secret[],
    /** The id of each secret, in the same order. Default: the name of its variable or file. */
    secretId?: string[],
    /** The test spec. Default: tests.yaml in the source, when it exists. */
    tests?: File,
    /** The folder that the test spec's mounts come from. Default: the project's folder. */
    root?: Directory,
    /** Services that tests may reach, such as tcp://localhost:5432. */
    service?: Service[],
    /** The host name of each service, in the same order. */
    serviceName?: string[],
    /** The git tag or branch being built. It gives the version and the tags. */
    refName?: string,
    /** The commit being built. */
    revision?: string,
    /** How many compilers or tests run at once. Default: one more than the cores, as far as memory allows. */
    concurrency?: number,
    /** Filled in by Dagger. */
    ws?: Workspace,
    /** The commit's time, in seconds or as RFC 3339. It dates the image and the files that the project adds. */
    sourceDate?: string,
    /** The address of the project's repository, for the image's `source` label. */
    sourceUrl?: string,
    /** The container that scans SBOMs. Its entrypoint is Trivy, or Grype if the settings say so. */
    scanner?: Container,
    /** A folder with that scanner's database. Default: the settings file's scan.database, else it is downloaded. */
    scanDatabase?: Directory,
    /** A folder with govulncheck's database. Default: the settings file's scan.goDatabase, else it is downloaded. */
    goDatabase?: Directory,
    /** Run every step of the build again, with empty caches. */
    noCache?: boolean,
  ) {
    const settings = { project, environment, platforms, builder, main, base, dockerfile, buildArg, target }
    this.source = source ?? callerFolder(ws)
    const inputs: Inputs = {
      source: this.source,
      withheld: source ? undefined : callerHistory(ws),
      flags: { ...settings, secretId, serviceName, refName, revision, concurrency, sourceDate, sourceUrl, noCache },
      config,
      tests,
      root,
      toolchain,
      scanner,
      scanDatabase,
      goDatabase,
      bases: bases ?? [],
      secrets: secret ?? [],
      services: service ?? [],
    }
    Object.assign(this, pack(inputs))
  }

  /** Show what would be built, tested and tagged, and where each setting came from. Runs no container. */
  @func({ cache: "never" })
  async plan(
    /** Where to publish, such as ghcr.io/acme/app. Default: the settings file's image. */
    image?: string[],
    /** More tags. */
    tag?: string[],
    /** Move v1.2, v1 and latest to this release, unless they point to a newer one. */
    floatingTags = true,
    /** Also tag each platform's own image, such as v1.2.3-arm64. */
    platformTags = false,
    /** text or json. The JSON holds a CI matrix. */
    format = "text",
  ): Promise<string> {
    const { describePlan } = await import("#lib/pipeline/plan")
    return describePlan(unpack(this), { image, tag, floatingTags, platformTags }, format)
  }

  /** Build and check one project's image for each platform. */
  @func({ cache: "never" })
  async build(): Promise<Images> {
    const { buildImages } = await import("#lib/pipeline/build")
    return holding(await buildImages(unpack(this)))
  }

  /** The platforms to build, each in the spelling of Go, Rust, Zig, GNU, Debian and npm. */
  @func({ cache: "never" })
  async targets(): Promise<BuildTarget[]> {
    const { targetsOf } = await import("#lib/pipeline/own-images")
    return instances(BuildTarget, await targetsOf(unpack(this)))
  }

  /** The builder's own container, with its caches and the source, for steps of your own. */
  @func({ cache: "never" })
  async toolchain(): Promise<Container> {
    const { toolchainOf } = await import("#lib/pipeline/own-images")
    return toolchainOf(unpack(this))
  }

  /** The project's settings, tests and destination, with no image yet. Fill it with withBinary or withContainer. */
  @func({ cache: "never" })
  async images(): Promise<Images> {
    const { emptyImages } = await import("#lib/pipeline/own-images")
    return holding(await emptyImages(unpack(this)))
  }

  /** Run the language's unit tests, then the test spec on every platform. Fails if any test does. */
  @func({ cache: "never" })
  @check()
  async test(
    /** text, json or junit. */
    format = "text",
    /** Also run a release's other gates: the scan, and the search for secrets. */
    allGates = false,
    /** Leave out each project of which a tested image with the same inputs is published. */
    skipUnchanged = false,
    /** Where those are published. Default: the settings file's image. */
    image?: string[],
    /** The registry's user. Default: the caller's Docker config. */
    username?: string,
    /** That user's password or token. */
    password?: Secret,
    /** The host that the user and password are for. Needed only with several hosts. */
    registry?: string,
    /** A service that stands in for the registry, such as tcp://localhost:5000. */
    registryService?: Service,
    /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
    dockerConfig?: Secret,
  ): Promise<string> {
    const { testProjects } = await import("#lib/pipeline/test")
    const access = { username, password, registry, registryService, dockerConfig }
    return (await testProjects(unpack(this), { format, allGates, skipUnchanged, image, ...access })).text
  }

  /** Run the same tests, and return the report even when some fail. */
  @func({ cache: "never" })
  async report(
    /** text, json or junit. */
    format = "text",
    /** Also run a release's other gates: the scan, and the search for secrets. */
    allGates = false,
  ): Promise<string> {
    const { reportProjects } = await import("#lib/pipeline/test")
    return (await reportProjects(unpack(this), { format, allGates })).text
  }

  /** Run the language's own vet and format check. */
  @func({ cache: "never" })
  @check()
  async lint(): Promise<string> {
    const { lintProjects } = await import("#lib/pipeline/lint")
    return (await lintProjects(unpack(this))).text
  }

  /** Build every platform, and report its known vulnerabilities with the versions that mend them. */
  @func({ cache: "never" })
  async scan(
    /** text, json or sarif. */
    format = "text",
    /** Fail if a finding would stop a release. */
    fail = false,
  ): Promise<string> {
    const { scanProjects } = await import("#lib/pipeline/scan")
    return scanProjects(unpack(this), format, fail)
  }

  /** Mend what lint, the tests or the scan find. Returns a patch with which every platform passes, or fails. */
  @func({ cache: "never" })
  async fix(): Promise<string> {
    const { fixProjects } = await import("#lib/pipeline/fix")
    return fixProjects(unpack(this))
  }

  /** Build, check and test every platform, then push those same images as one. Returns name:tag@digest. */
  @func({ cache: "never" })
  async publish(
    /** Where to publish, such as ghcr.io/acme/app. Default: the settings file's image. */
    image?: string[],
    /** More tags. */
    tag?: string[],
    /** The registry's user. Default: the caller's Docker config. */
    username?: string,
    /** That user's password or token. */
    password?: Secret,
    /** The host that the user and password are for. Needed only with several hosts. */
    registry?: string,
    /** A service that stands in for the registry, such as tcp://localhost:5000. */
    registryService?: Service,
    /** Move v1.2, v1 and latest to this release, unless they point to a newer one. */
    floatingTags = true,
    /** Also tag each platform's own image, such as v1.2.3-arm64. */
    platformTags = false,
    /** oci or docker. */
    mediaTypes = "oci",
    /** gzip or zstd. Default: gzip for new layers, and a base's layers as they are. */
    compression?: string,
    /** Skip the tests. The built-in checks and the scan still run. */
    skipTests = false,
    /** Build, test and show which tags would move, but push nothing. */
    dryRun = false,
    /** text or json. */
    format = "text",
    /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
    dockerConfig?: Secret,
    /** Set no tag but one written in the image's name, as for a part that `merge` will gather. Returns name@digest. */
    byDigest = false,
    /** Attach each platform's SBOM and test results, and the provenance. Default: the settings file's attest. */
    attest?: boolean,
    /** Sign with this private key: cosign's key file, or a PEM key. */
    signKey?: Secret,
    /** That key's password. */
    signKeyPassword?: Secret,
    /** Sign with no key, through Sigstore: an OpenID Connect token with the audience sigstore. */
    identityToken?: Secret,
    /** GitHub's ACTIONS_ID_TOKEN_REQUEST_URL, to fetch the token after the build. The identity token is then its request token. */
    identityTokenUrl?: string,
    /** A private Sigstore's certificate authority. Default: the public one. */
    fulcioUrl?: string,
    /** A private Sigstore's transparency log. Default: the public one. */
    rekorUrl?: string,
    /** The page of the CI run, for the provenance. */
    runUrl?: string,
    /** Give the new tags to a project's earlier image, without a build or a test, if all that made it is the same. */
    skipUnchanged = false,
  ): Promise<string> {
    const { publishProjects } = await import("#lib/pipeline/publish")
    const tagging = { image, tag, floatingTags, platformTags, byDigest }
    const access = { username, password, registry, registryService, dockerConfig }
    const signing = { attest, signKey, signKeyPassword, identityToken, identityTokenUrl, fulcioUrl, rekorUrl, runUrl }
    const options = {
      ...tagging,
      ...access,
      ...signing,
      mediaTypes,
      compression,
      skipTests,
      dryRun,
      format,
      skipUnchanged,
    }
    return (await publishProjects(unpack(this), options)).text
  }

  /** Check any containers, one for each platform, to test and publish them as one image. */
  @func({ cache: "never" })
  async assemble(
    /** One container for each platform. */
    containers: Container[],
  ): Promise<Images> {
    const { assembleImages } = await import("#lib/pipeline/assemble")
    return holding(await assembleImages(unpack(this), containers))
  }

  /** Gather images that are already pushed, such as one from each runner, to test and publish them as one. */
  @func({ cache: "never" })
  async merge(
    /** The images. Each gives all the platforms that it has. */
    addresses: string[],
    /** The registry's user. Default: the caller's Docker config. */
    username?: string,
    /** That user's password or token. */
    password?: Secret,
    /** The host that the user and password are for. Needed only with several hosts. */
    registry?: string,
    /** A service that stands in for the registry, such as tcp://localhost:5000. */
    registryService?: Service,
    /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
    dockerConfig?: Secret,
  ): Promise<Images> {
    const { mergeImages } = await import("#lib/pipeline/merge")
    return holding(
      await mergeImages(unpack(this), addresses, { username, password, registry, registryService, dockerConfig }),
    )
  }

  /** Check an image's signature, and show who signed each platform, from which commit, and which tests passed. */
  @func({ cache: "never" })
  async verify(
    /** The image, such as ghcr.io/acme/app:v1.2.3. */
    image: string,
    /** The public key that must have signed it, such as cosign.pub. */
    key?: File,
    /** Without a key, who must have signed it: a workflow's address or an email address. */
    identity?: string,
    /** Who vouched for that identity, such as https://token.actions.githubusercontent.com. */
    issuer?: string,
    /** Also require signed results of passed tests for every platform. */
    requireTests = false,
    /** In place of the identity, a regular expression that all of it must match. */
    identityPattern?: string,
    /** A Sigstore's trusted_root.json. Default: the public one's, which is fetched. */
    trustedRoot?: File,
    /** The registry's user. Default: the caller's Docker config. */
    username?: string,
    /** That user's password or token. */
    password?: Secret,
    /** A service that stands in for the registry, such as tcp://localhost:5000. */
    registryService?: Service,
    /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
    dockerConfig?: Secret,
    /** text or json. */
    format = "text",
  ): Promise<string> {
    const { verifyImage } = await import("#lib/pipeline/verify")
    const trust = { key, identity, identityPattern, issuer, trustedRoot, requireTests }
    return verifyImage(image, trust, { username, password, registryService, dockerConfig }, format)
  }

  /** Copy a pushed image with its digest, signatures and attestations, under the tags of its version. Returns name:tag@digest. */
  @func({ cache: "never" })
  async promote(
    /** The image to copy, by tag or by digest. */
    from: string,
    /** Where to copy it, such as ghcr.io/acme/app. Default: the settings file's image. */
    image?: string[],
    /** More tags. */
    tag?: string[],
    /** The registry's user. Default: the caller's Docker config. */
    username?: string,
    /** That user's password or token. */
    password?: Secret,
    /** The host that the user and password are for. Needed only with several hosts. */
    registry?: string,
    /** A service that stands in for the registry, such as tcp://localhost:5000. */
    registryService?: Service,
    /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
    dockerConfig?: Secret,
    /** Move v1.2, v1 and latest to this release, unless they point to a newer one. */
    floatingTags = true,
    /** Also tag each platform's own image, such as v1.2.3-arm64. */
    platformTags = false,
    /** Show which tags would move, but copy nothing. */
    dryRun = false,
    /** text or json. */
    format = "text",
    /** Copy only an image that this public key signed, such as cosign.pub. */
    key?: File,
    /** Copy only an image that this identity signed without a key: a workflow's address or an email address. */
    identity?: string,
    /** Who vouched for that identity, such as https://token.actions.githubusercontent.com. */
    issuer?: string,
    /** Also require signed results of passed tests for every platform. */
    requireTests = false,
    /** In place of the identity, a regular expression that all of it must match. */
    identityPattern?: string,
    /** A Sigstore's trusted_root.json. Default: the public one's, which is fetched. */
    trustedRoot?: File,
  ): Promise<string> {
    const { promoteImages } = await import("#lib/pipeline/promote")
    const access = { username, password, registry, registryService, dockerConfig }
    const trust = { key, identity, identityPattern, issuer, trustedRoot, requireTests }
    const options = { from, image, tag, floatingTags, platformTags, dryRun, format, ...access, ...trust }
    return (await promoteImages(unpack(this), options)).text
  }

  /** Put a published release on its base's current image, with no source. It is tested again, and its tags move. */
  @func({ cache: "never" })
  async rebase(
    /** The release, by tag or by digest. {project} stands for each project's name. Default: the settings file's image. */
    from?: string,
    /** Where to publish the new image. Default: the release's own repository. */
    image?: string[],
    /** More tags. */
    tag?: string[],
    /** The registry's user. Default: the caller's Docker config. */
    username?: string,
    /** That user's password or token. */
    password?: Secret,
    /** The host that the user and password are for. Needed only with several hosts. */
    registry?: string,
    /** A service that stands in for the registry, such as tcp://localhost:5000. */
    registryService?: Service,
    /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
    dockerConfig?: Secret,
    /** List the images whose base has changed, and do no more. */
    dryRun = false,
    /** text or json. */
    format = "text",
    /** Skip the tests. The built-in checks and the scan still run. */
    skipTests = false,
    /** Take only an image that this public key signed, such as cosign.pub. */
    key?: File,
    /** Take only an image that this identity signed without a key: a workflow's address or an email address. */
    identity?: string,
    /** Who vouched for that identity, such as https://token.actions.githubusercontent.com. */
    issuer?: string,
    /** Also require signed results of passed tests for every platform. */
    requireTests = false,
    /** In place of the identity, a regular expression that all of it must match. */
    identityPattern?: string,
    /** A Sigstore's trusted_root.json. Default: the public one's, which is fetched. */
    trustedRoot?: File,
    /** Attach each platform's SBOM and test results, and the provenance. Default: the settings file's attest. */
    attest?: boolean,
    /** Sign with this private key: cosign's key file, or a PEM key. */
    signKey?: Secret,
    /** That key's password. */
    signKeyPassword?: Secret,
    /** Sign with no key, through Sigstore: an OpenID Connect token with the audience sigstore. */
    identityToken?: Secret,
    /** GitHub's ACTIONS_ID_TOKEN_REQUEST_URL, to fetch the token after the build. The identity token is then its request token. */
    identityTokenUrl?: string,
    /** A private Sigstore's certificate authority. Default: the public one. */
    fulcioUrl?: string,
    /** A private Sigstore's transparency log. Default: the public one. */
    rekorUrl?: string,
    /** The page of the CI run, for the provenance. */
    runUrl?: string,
  ): Promise<string> {
    const { rebaseImages } = await import("#lib/pipeline/rebase")
    const access = { username, password, registry, registryService, dockerConfig }
    const trust = { key, identity, identityPattern, issuer, trustedRoot, requireTests }
    const signing = { attest, signKey, signKeyPassword, identityToken, identityTokenUrl, fulcioUrl, rekorUrl, runUrl }
    const options = { from, image, tag, dryRun, format, skipTests, ...access, ...trust, ...signing }
    return (await rebaseImages(unpack(this), options)).text
  }

  /** Show how a published image differs from another, or from what would be built now: platforms, settings, packages and files. */
  @func({ cache: "never" })
  async diff(
    /** The published image. {project} stands for each project's name. Default: the settings file's image. */
    from?: string,
    /** Another published image. Default: what would be built now. */
    to?: string,
    /** text, markdown or json. */
    format = "text",
    /** The registry's user. Default: the caller's Docker config. */
    username?: string,
    /** That user's password or token. */
    password?: Secret,
    /** The host that the user and password are for. Needed only with several hosts. */
    registry?: string,
    /** A service that stands in for the registry, such as tcp://localhost:5000. */
    registryService?: Service,
    /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
    dockerConfig?: Secret,
  ): Promise<string> {
    const { diffImages } = await import("#lib/pipeline/diff")
    return diffImages(unpack(this), { from, to, format, username, password, registry, registryService, dockerConfig })
  }

  /** Write a starter omniarch.yaml, tests.yaml and CI workflow for the project. Leaves out files that exist. */
  @func({ cache: "never" })
  async init(
    /** github, gitlab, forgejo or none. */
    ci = "github",
    /** Omniarch's own repository, which the workflow fetches, as host/owner/name@ref. Default: the one that dagger.json installs, else Omniarch's home. */
    from?: string,
  ): Promise<Directory> {
    const { starterFiles } = await import("#lib/pipeline/init")
    return starterFiles(unpack(this), ci, from)
  }
}

/** One project's images, one for each platform, already checked. */
@object()
export class Images {
  // Dagger keeps an object's fields between calls; see PackedState.
  json: string = ""
  heldContainers: Container[] = []
  heldDirectories: Directory[] = []
  heldFiles: File[] = []
  heldSecrets: Secret[] = []
  heldServices: Service[] = []

  /** The platforms that have an image, in the order asked for. */
  @func()
  platforms(): string[] {
    return unpack<ImageSet>(this).variants.map(({ platform }) => platform)
  }

  /** The images, in the same order as the platforms. */
  @func()
  containers(): Container[] {
    return unpack<ImageSet>(this).variants.map(({ container }) => container)
  }

  /** One platform's image. */
  @func()
  async container(
    /** In any spelling, such as arm64. */
    platform: string,
  ): Promise<Container> {
    const { containerOf } = await import("#lib/pipeline/images")
    return containerOf(unpack(this), platform)
  }

  /** Make one platform's image from a program: the file on the project's base, as a built-in builder would put it. */
  @func({ cache: "never" })
  async withBinary(
    /** In any spelling, such as arm64. */
    platform: string,
    /** The program, or a file that `container.entrypoint` starts, such as a jar. */
    file: File,
  ): Promise<Images> {
    const { withBinary } = await import("#lib/pipeline/change")
    return holding(await withBinary(unpack(this), platform, file))
  }

  /** Add or replace the image of the container's platform. The provenance and the SBOM of what it came from stay. */
  @func({ cache: "never" })
  async withContainer(
    /** The image. */
    container: Container,
  ): Promise<Images> {
    const { withContainer } = await import("#lib/pipeline/change")
    return holding(await withContainer(unpack(this), container))
  }

  /** Add a gate, which passes if the container's steps succeed. That platform's image cannot be changed afterwards. */
  @func({ cache: "never" })
  async withCheck(
    /** For the report and the signed results. */
    name: string,
    /** The platform whose image it judges. */
    platform: string,
    /** Steps that use that image, such as a command run in it. */
    container: Container,
    /** How long they may take. */
    timeout = "10m",
  ): Promise<Images> {
    const { withCheck } = await import("#lib/pipeline/with-check")
    return holding(await withCheck(unpack(this), { name, platform, container, timeout }))
  }

  /** Run every gate of a release, and return what each found, also when some fail. */
  @func({ cache: "never" })
  async results(): Promise<GateResult[]> {
    const { reportOnImages } = await import("#lib/pipeline/test")
    return instances(GateResult, gateResults(await reportOnImages(unpack(this))))
  }

  /** Each binary as <os>_<arch>[_<variant>]/<name>, with a SHA256SUMS. */
  @func()
  async binaries(): Promise<Directory> {
    const { binariesOf } = await import("#lib/pipeline/images")
    return binariesOf(unpack(this))
  }

  /** The multi-arch image as an OCI archive. */
  @func()
  async tarball(): Promise<File> {
    const { tarballOf } = await import("#lib/pipeline/images")
    return tarballOf(unpack(this))
  }

  /** One platform's software bill of materials, read from what was built. */
  @func({ cache: "never" })
  async sbom(
    /** In any spelling, such as arm64. */
    platform: string,
    /** spdx or cyclonedx. Default: the settings file's sbom.format, else spdx. */
    format?: string,
  ): Promise<File> {
    const { sbomOf } = await import("#lib/pipeline/sbom")
    return sbomOf(unpack(this), platform, format)
  }

  /** One platform's image as a service, to try it. */
  @func()
  async service(
    /** Default: the engine's own platform if it was built, else the first. */
    platform?: string,
  ): Promise<Service> {
    const { serviceOf } = await import("#lib/pipeline/images")
    return serviceOf(unpack(this), platform)
  }

  /** Run the test spec and the checks on every platform. Fails if any test does. */
  @func({ cache: "never" })
  async test(
    /** text, json or junit. */
    format = "text",
  ): Promise<string> {
    const { testImages } = await import("#lib/pipeline/test")
    return (await testImages(unpack(this), { format })).text
  }

  /** Report each platform's known vulnerabilities, with the versions that mend them. */
  @func({ cache: "never" })
  async scan(
    /** text, json or sarif. */
    format = "text",
    /** Fail if a finding would stop a release. */
    fail = false,
  ): Promise<string> {
    const { scanBuilt } = await import("#lib/pipeline/scan")
    return scanBuilt(unpack(this), format, fail)
  }

  /** Run the gates, then push these same images as one. */
  @func({ cache: "never" })
  async publish(
    /** Where to publish, such as ghcr.io/acme/app. Empty for the settings file's image. */
    image: string[],
    /** More tags. */
    tag?: string[],
    /** The registry's user. Default: the caller's Docker config. */
    username?: string,
    /** That user's password or token. */
    password?: Secret,
    /** The host that the user and password are for. Needed only with several hosts. */
    registry?: string,
    /** A service that stands in for the registry, such as tcp://localhost:5000. */
    registryService?: Service,
    /** Move v1.2, v1 and latest to this release, unless they point to a newer one. */
    floatingTags = true,
    /** Also tag each platform's own image, such as v1.2.3-arm64. */
    platformTags = false,
    /** oci or docker. */
    mediaTypes = "oci",
    /** gzip or zstd. Default: gzip for new layers, and a base's layers as they are. */
    compression?: string,
    /** Skip the tests. The built-in checks and the scan still run. */
    skipTests = false,
    /** Build, test and show which tags would move, but push nothing. */
    dryRun = false,
    /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
    dockerConfig?: Secret,
    /** Set no tag but one written in the image's name, as for a part that `merge` will gather. Returns name@digest. */
    byDigest = false,
    /** Attach each platform's SBOM and test results, and the provenance. Default: the settings file's attest. */
    attest?: boolean,
    /** Sign with this private key: cosign's key file, or a PEM key. */
    signKey?: Secret,
    /** That key's password. */
    signKeyPassword?: Secret,
    /** Sign with no key, through Sigstore: an OpenID Connect token with the audience sigstore. */
    identityToken?: Secret,
    /** GitHub's ACTIONS_ID_TOKEN_REQUEST_URL, to fetch the token after the build. The identity token is then its request token. */
    identityTokenUrl?: string,
    /** A private Sigstore's certificate authority. Default: the public one. */
    fulcioUrl?: string,
    /** A private Sigstore's transparency log. Default: the public one. */
    rekorUrl?: string,
    /** The page of the CI run, for the provenance. */
    runUrl?: string,
  ): Promise<Release> {
    const { publishImages } = await import("#lib/pipeline/publish")
    const tagging = { image, tag, floatingTags, platformTags, byDigest }
    const access = { username, password, registry, registryService, dockerConfig }
    const signing = { attest, signKey, signKeyPassword, identityToken, identityTokenUrl, fulcioUrl, rekorUrl, runUrl }
    const options = { ...tagging, ...access, ...signing, mediaTypes, compression, skipTests, dryRun }
    const { project: _, images, results, ...rest } = releaseFrom(await publishImages([unpack(this)], options))
    const lists = { images: instances(PlatformImage, images), results: instances(GateResult, results) }
    return Object.assign(new Release(), rest, lists)
  }
}

/** What was published. */
@object()
export class Release {
  /** name:tag@digest, in the first registry. */
  @func()
  ref: string = ""

  /** The image's digest, which is the same under every tag and in every registry. */
  @func()
  digest: string = ""

  /** Every tag that was pushed, as a full reference. */
  @func()
  tags: string[] = []

  /** The image's platforms. */
  @func()
  platforms: string[] = []

  /** What may be wrong with the images or their tags, although nothing failed. */
  @func()
  warnings: string[] = []

  /** The floating tags that stayed on a newer release, as full references. */
  @func()
  kept: string[] = []

  /** Each platform's own image. Empty after a dry run, and if the engine pushed alone. */
  @func()
  images: PlatformImage[] = []

  /** What every gate found. Empty if the tests were skipped. */
  @func()
  results: GateResult[] = []

  /** The reference, digest, tags, platforms, warnings and kept tags as JSON, a line for each repository, since `dagger call` prints only one field. */
  @func()
  summary: string = ""
}

/** One platform, in the spelling of each tool that has to name it. */
@object()
export class BuildTarget {
  /** Such as linux/arm/v7. */
  @func()
  platform: string = ""

  /** linux, darwin or windows. It is Go's GOOS too. */
  @func()
  os: string = ""

  /** Such as arm64. It is Go's GOARCH too. */
  @func()
  arch: string = ""

  /** Such as v7, or empty. */
  @func()
  variant: string = ""

  /** Go's variables as NAME=VALUE, with the one for the variant. */
  @func()
  goEnv: string[] = []

  /** Rust's target. Empty if it has none. */
  @func()
  rust: string = ""

  /** Zig's target. */
  @func()
  zig: string = ""

  /** The GNU triple, such as aarch64-linux-gnu. */
  @func()
  gnu: string = ""

  /** Debian's architecture, such as armhf. */
  @func()
  debian: string = ""

  /** npm's cpu, such as x64. */
  @func()
  npm: string = ""
}

/** What one gate found on one platform. */
@object()
export class GateResult {
  /** The project's name. */
  @func()
  project: string = ""

  /** Such as linux/arm64. */
  @func()
  platform: string = ""

  /** build, unit, spec, check or scan. */
  @func()
  kind: string = ""

  /** The test's or the check's name. */
  @func()
  test: string = ""

  /** passed, failed or skipped. */
  @func()
  status: string = ""

  /** How long it took. */
  @func()
  seconds: float = 0

  /** Whether it started a program of the image. */
  @func()
  ranImage: boolean = false

  /** Why it failed or was skipped. */
  @func()
  message: string = ""
}

/** One platform's image in a release. */
@object()
export class PlatformImage {
  /** Such as linux/arm64. */
  @func()
  platform: string = ""

  /** Of this platform's own manifest. */
  @func()
  digest: string = ""

  /** What a pull downloads, in bytes. */
  @func()
  size: number = 0
}

function instances<One extends object>(Type: new () => One, values: NoInfer<One>[]): One[] {
  return values.map((value) => Object.assign(new Type(), value))
}

function holding(set: ImageSet): Images {
  return Object.assign(new Images(), pack(set))
}
