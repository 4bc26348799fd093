// Generated from the module's signatures by `npm run generate`. Do not edit.
import type { Container, Directory, File, Secret, Service } from "@dagger.io/dagger"
import type {
  BuildContext,
  BuildTarget,
  CheckContext,
  GateResult,
  ImageDiff,
  Plan,
  PlatformImage,
  Report,
  ScanReport,
  Verdict,
} from "../../dagger/public.js"
import { construct } from "./construct.js"
import { LazyObject, type Pending } from "./lazy-object.js"
import type { Settings } from "./settings.gen.js"
import type { CallbackOptions, CheckOptions, Choice, ReleaseDetails } from "./types.js"

export interface OmniarchPlanOpts<Format extends string = string> {
  /** Where to publish, such as ghcr.io/acme/app. Default: the settings file's image. */
  image?: string[]
  /** More tags. */
  tag?: string[]
  /** Move v1.2, v1 and latest to this release, unless they point to a newer one. Default: true. */
  floatingTags?: boolean
  /** Also tag each platform's own image, such as v1.2.3-arm64. Default: false. */
  platformTags?: boolean
  /** text or json. The JSON holds a CI matrix. Default: "text". */
  format?: Choice<Format, "text" | "json">
}

export interface OmniarchTestOpts<Format extends string = string> {
  /** text, json or junit. Default: "text". */
  format?: Choice<Format, "text" | "json" | "junit">
  /** Also run a release's other gates: the scan, and the search for secrets. Default: false. */
  allGates?: boolean
  /** Leave out each project of which a tested image with the same inputs is published. Default: false. */
  skipUnchanged?: boolean
  /** Where those are published. Default: the settings file's image. */
  image?: string[]
  /** The registry's user. Default: the caller's Docker config. */
  username?: string
  /** That user's password or token. */
  password?: Secret
  /** The host that the user and password are for. Needed only with several hosts. */
  registry?: string
  /** A service that stands in for the registry, such as tcp://localhost:5000. */
  registryService?: Service
  /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
  dockerConfig?: Secret
}

export interface OmniarchReportOpts<Format extends string = string> {
  /** text, json or junit. Default: "text". */
  format?: Choice<Format, "text" | "json" | "junit">
  /** Also run a release's other gates: the scan, and the search for secrets. Default: false. */
  allGates?: boolean
}

export interface OmniarchScanOpts<Format extends string = string> {
  /** text, json or sarif. Default: "text". */
  format?: Choice<Format, "text" | "json" | "sarif">
  /** Fail if a finding would stop a release. Default: false. */
  fail?: boolean
}

export interface OmniarchPublishOpts<
  MediaTypes extends string = string,
  Compression extends string = string,
  Format extends string = string,
> {
  /** Where to publish, such as ghcr.io/acme/app. Default: the settings file's image. */
  image?: string[]
  /** More tags. */
  tag?: string[]
  /** The registry's user. Default: the caller's Docker config. */
  username?: string
  /** That user's password or token. */
  password?: Secret
  /** The host that the user and password are for. Needed only with several hosts. */
  registry?: string
  /** A service that stands in for the registry, such as tcp://localhost:5000. */
  registryService?: Service
  /** Move v1.2, v1 and latest to this release, unless they point to a newer one. Default: true. */
  floatingTags?: boolean
  /** Also tag each platform's own image, such as v1.2.3-arm64. Default: false. */
  platformTags?: boolean
  /** oci or docker. Default: "oci". */
  mediaTypes?: Choice<MediaTypes, "oci" | "docker">
  /** gzip or zstd. Default: gzip for new layers, and a base's layers as they are. */
  compression?: Choice<Compression, "gzip" | "zstd">
  /** Skip the tests. The built-in checks and the scan still run. Default: false. */
  skipTests?: boolean
  /** Build, test and show which tags would move, but push nothing. Default: false. */
  dryRun?: boolean
  /** text or json. Default: "text". */
  format?: Choice<Format, "text" | "json">
  /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
  dockerConfig?: Secret
  /** Set no tag but one written in the image's name, as for a part that `merge` will gather. Returns name@digest. Default: false. */
  byDigest?: boolean
  /** Attach each platform's SBOM and test results, and the provenance. Default: the settings file's attest. */
  attest?: boolean
  /** Sign with this private key: cosign's key file, or a PEM key. */
  signKey?: Secret
  /** That key's password. */
  signKeyPassword?: Secret
  /** Sign with no key, through Sigstore: an OpenID Connect token with the audience sigstore. */
  identityToken?: Secret
  /** GitHub's ACTIONS_ID_TOKEN_REQUEST_URL, to fetch the token after the build. The identity token is then its request token. */
  identityTokenUrl?: string
  /** A private Sigstore's certificate authority. Default: the public one. */
  fulcioUrl?: string
  /** A private Sigstore's transparency log. Default: the public one. */
  rekorUrl?: string
  /** The page of the CI run, for the provenance. */
  runUrl?: string
  /** Give the new tags to a project's earlier image, without a build or a test, if all that made it is the same. Default: false. */
  skipUnchanged?: boolean
}

export interface OmniarchMergeOpts {
  /** The registry's user. Default: the caller's Docker config. */
  username?: string
  /** That user's password or token. */
  password?: Secret
  /** The host that the user and password are for. Needed only with several hosts. */
  registry?: string
  /** A service that stands in for the registry, such as tcp://localhost:5000. */
  registryService?: Service
  /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
  dockerConfig?: Secret
}

export interface OmniarchVerifyOpts<Format extends string = string> {
  /** The public key that must have signed it, such as cosign.pub. */
  key?: File
  /** Without a key, who must have signed it: a workflow's address or an email address. */
  identity?: string
  /** Who vouched for that identity, such as https://token.actions.githubusercontent.com. */
  issuer?: string
  /** Also require signed results of passed tests for every platform. Default: false. */
  requireTests?: boolean
  /** In place of the identity, a regular expression that all of it must match. */
  identityPattern?: string
  /** A Sigstore's trusted_root.json. Default: the public one's, which is fetched. */
  trustedRoot?: File
  /** The registry's user. Default: the caller's Docker config. */
  username?: string
  /** That user's password or token. */
  password?: Secret
  /** A service that stands in for the registry, such as tcp://localhost:5000. */
  registryService?: Service
  /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
  dockerConfig?: Secret
  /** text or json. Default: "text". */
  format?: Choice<Format, "text" | "json">
}

export interface OmniarchPromoteOpts<Format extends string = string> {
  /** Where to copy it, such as ghcr.io/acme/app. Default: the settings file's image. */
  image?: string[]
  /** More tags. */
  tag?: string[]
  /** The registry's user. Default: the caller's Docker config. */
  username?: string
  /** That user's password or token. */
  password?: Secret
  /** The host that the user and password are for. Needed only with several hosts. */
  registry?: string
  /** A service that stands in for the registry, such as tcp://localhost:5000. */
  registryService?: Service
  /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
  dockerConfig?: Secret
  /** Move v1.2, v1 and latest to this release, unless they point to a newer one. Default: true. */
  floatingTags?: boolean
  /** Also tag each platform's own image, such as v1.2.3-arm64. Default: false. */
  platformTags?: boolean
  /** Show which tags would move, but copy nothing. Default: false. */
  dryRun?: boolean
  /** text or json. Default: "text". */
  format?: Choice<Format, "text" | "json">
  /** Copy only an image that this public key signed, such as cosign.pub. */
  key?: File
  /** Copy only an image that this identity signed without a key: a workflow's address or an email address. */
  identity?: string
  /** Who vouched for that identity, such as https://token.actions.githubusercontent.com. */
  issuer?: string
  /** Also require signed results of passed tests for every platform. Default: false. */
  requireTests?: boolean
  /** In place of the identity, a regular expression that all of it must match. */
  identityPattern?: string
  /** A Sigstore's trusted_root.json. Default: the public one's, which is fetched. */
  trustedRoot?: File
}

export interface OmniarchRebaseOpts<Format extends string = string> {
  /** The release, by tag or by digest. {project} stands for each project's name. Default: the settings file's image. */
  from?: string
  /** Where to publish the new image. Default: the release's own repository. */
  image?: string[]
  /** More tags. */
  tag?: string[]
  /** The registry's user. Default: the caller's Docker config. */
  username?: string
  /** That user's password or token. */
  password?: Secret
  /** The host that the user and password are for. Needed only with several hosts. */
  registry?: string
  /** A service that stands in for the registry, such as tcp://localhost:5000. */
  registryService?: Service
  /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
  dockerConfig?: Secret
  /** List the images whose base has changed, and do no more. Default: false. */
  dryRun?: boolean
  /** text or json. Default: "text". */
  format?: Choice<Format, "text" | "json">
  /** Skip the tests. The built-in checks and the scan still run. Default: false. */
  skipTests?: boolean
  /** Take only an image that this public key signed, such as cosign.pub. */
  key?: File
  /** Take only an image that this identity signed without a key: a workflow's address or an email address. */
  identity?: string
  /** Who vouched for that identity, such as https://token.actions.githubusercontent.com. */
  issuer?: string
  /** Also require signed results of passed tests for every platform. Default: false. */
  requireTests?: boolean
  /** In place of the identity, a regular expression that all of it must match. */
  identityPattern?: string
  /** A Sigstore's trusted_root.json. Default: the public one's, which is fetched. */
  trustedRoot?: File
  /** Attach each platform's SBOM and test results, and the provenance. Default: the settings file's attest. */
  attest?: boolean
  /** Sign with this private key: cosign's key file, or a PEM key. */
  signKey?: Secret
  /** That key's password. */
  signKeyPassword?: Secret
  /** Sign with no key, through Sigstore: an OpenID Connect token with the audience sigstore. */
  identityToken?: Secret
  /** GitHub's ACTIONS_ID_TOKEN_REQUEST_URL, to fetch the token after the build. The identity token is then its request token. */
  identityTokenUrl?: string
  /** A private Sigstore's certificate authority. Default: the public one. */
  fulcioUrl?: string
  /** A private Sigstore's transparency log. Default: the public one. */
  rekorUrl?: string
  /** The page of the CI run, for the provenance. */
  runUrl?: string
}

export interface OmniarchDiffOpts<Format extends string = string> {
  /** The published image. {project} stands for each project's name. Default: the settings file's image. */
  from?: string
  /** Another published image. Default: what would be built now. */
  to?: string
  /** text, markdown or json. Default: "text". */
  format?: Choice<Format, "text" | "markdown" | "json">
  /** The registry's user. Default: the caller's Docker config. */
  username?: string
  /** That user's password or token. */
  password?: Secret
  /** The host that the user and password are for. Needed only with several hosts. */
  registry?: string
  /** A service that stands in for the registry, such as tcp://localhost:5000. */
  registryService?: Service
  /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
  dockerConfig?: Secret
}

export interface OmniarchInitOpts<Ci extends string = string> {
  /** github, gitlab, forgejo or none. Default: "github". */
  ci?: Choice<Ci, "github" | "gitlab" | "forgejo" | "none">
  /** Omniarch's own repository, which the workflow fetches, as host/owner/name@ref. Default: the one that dagger.json installs, else Omniarch's home. */
  from?: string
}

export interface OmniarchOpts<Builder extends string = string> {
  /** The project's folder. Default: the caller's current folder. */
  source?: Directory
  /** The settings file. Default: omniarch.yaml in the source, when it exists. */
  config?: File
  /** One of the settings file's projects, or several with commas between. Default: all of them. */
  project?: string
  /** One of the settings file's environments. */
  environment?: string
  /** Platforms to build, or "all". Default: linux/amd64 and linux/arm64. */
  platforms?: string[]
  /** go, rust, dockerfile, node, python or command. Default: detected from the source. */
  builder?: Choice<Builder, "go" | "rust" | "dockerfile" | "node" | "python" | "command">
  /** Go's main package, Cargo's binary, or a Node or Python program. Default: the only one. */
  main?: string
  /** The address of the image to build on, or "scratch". Default: CA roots, time zones and a user. */
  base?: string
  /** Containers to build on, one for each platform. */
  bases?: Container[]
  /** The container that compiles. Default: the builder's own image. */
  toolchain?: Container
  /** The Dockerfile's path in the source. */
  dockerfile?: string
  /** Build arguments, as NAME=VALUE. */
  buildArg?: string[]
  /** The Dockerfile stage to build. */
  target?: string
  /** Secrets for the build. They reach no layer and no test. */
  secret?: Secret[]
  /** The id of each secret, in the same order. Default: the name of its variable or file. */
  secretId?: string[]
  /** The test spec. Default: tests.yaml in the source, when it exists. */
  tests?: File
  /** The folder that the test spec's mounts come from. Default: the project's folder. */
  root?: Directory
  /** Services that tests may reach, such as tcp://localhost:5432. */
  service?: Service[]
  /** The host name of each service, in the same order. */
  serviceName?: string[]
  /** The git tag or branch being built. It gives the version and the tags. */
  refName?: string
  /** The commit being built. */
  revision?: string
  /** How many compilers or tests run at once. Default: one more than the cores, as far as memory allows. */
  concurrency?: number
  /** The commit's time, in seconds or as RFC 3339. It dates the image and the files that the project adds. */
  sourceDate?: string
  /** The address of the project's repository, for the image's `source` label. */
  sourceUrl?: string
  /** The container that scans SBOMs. Its entrypoint is Trivy, or Grype if the settings say so. */
  scanner?: Container
  /** A folder with that scanner's database. Default: the settings file's scan.database, else it is downloaded. */
  scanDatabase?: Directory
  /** A folder with govulncheck's database. Default: the settings file's scan.goDatabase, else it is downloaded. */
  goDatabase?: Directory
  /** Run every step of the build again, with empty caches. */
  noCache?: boolean
  /** What omniarch.yaml holds. It overrides that file, key by key. */
  settings?: Settings
}

export interface ImagesWithCheckOpts {
  /** How long they may take. Default: "10m". */
  timeout?: string
}

export interface ImagesSbomOpts<Format extends string = string> {
  /** spdx or cyclonedx. Default: the settings file's sbom.format, else spdx. */
  format?: Choice<Format, "spdx" | "cyclonedx">
}

export interface ImagesServiceOpts {
  /** Default: the engine's own platform if it was built, else the first. */
  platform?: string
}

export interface ImagesTestOpts<Format extends string = string> {
  /** text, json or junit. Default: "text". */
  format?: Choice<Format, "text" | "json" | "junit">
}

export interface ImagesScanOpts<Format extends string = string> {
  /** text, json or sarif. Default: "text". */
  format?: Choice<Format, "text" | "json" | "sarif">
  /** Fail if a finding would stop a release. Default: false. */
  fail?: boolean
}

export interface ImagesPublishOpts<MediaTypes extends string = string, Compression extends string = string> {
  /** More tags. */
  tag?: string[]
  /** The registry's user. Default: the caller's Docker config. */
  username?: string
  /** That user's password or token. */
  password?: Secret
  /** The host that the user and password are for. Needed only with several hosts. */
  registry?: string
  /** A service that stands in for the registry, such as tcp://localhost:5000. */
  registryService?: Service
  /** Move v1.2, v1 and latest to this release, unless they point to a newer one. Default: true. */
  floatingTags?: boolean
  /** Also tag each platform's own image, such as v1.2.3-arm64. Default: false. */
  platformTags?: boolean
  /** oci or docker. Default: "oci". */
  mediaTypes?: Choice<MediaTypes, "oci" | "docker">
  /** gzip or zstd. Default: gzip for new layers, and a base's layers as they are. */
  compression?: Choice<Compression, "gzip" | "zstd">
  /** Skip the tests. The built-in checks and the scan still run. Default: false. */
  skipTests?: boolean
  /** Build, test and show which tags would move, but push nothing. Default: false. */
  dryRun?: boolean
  /** Docker's config.json, for its logins: file://$HOME/.docker/config.json. The omniarch command finds them itself. */
  dockerConfig?: Secret
  /** Set no tag but one written in the image's name, as for a part that `merge` will gather. Returns name@digest. Default: false. */
  byDigest?: boolean
  /** Attach each platform's SBOM and test results, and the provenance. Default: the settings file's attest. */
  attest?: boolean
  /** Sign with this private key: cosign's key file, or a PEM key. */
  signKey?: Secret
  /** That key's password. */
  signKeyPassword?: Secret
  /** Sign with no key, through Sigstore: an OpenID Connect token with the audience sigstore. */
  identityToken?: Secret
  /** GitHub's ACTIONS_ID_TOKEN_REQUEST_URL, to fetch the token after the build. The identity token is then its request token. */
  identityTokenUrl?: string
  /** A private Sigstore's certificate authority. Default: the public one. */
  fulcioUrl?: string
  /** A private Sigstore's transparency log. Default: the public one. */
  rekorUrl?: string
  /** The page of the CI run, for the provenance. */
  runUrl?: string
}

/** Build, test and publish multi-architecture container images. */
export class Omniarch extends LazyObject {
  protected readonly typeName: string = "Omniarch"

  constructor(options: OmniarchOpts = {}) {
    super(() => construct(options))
  }

  /** The folder that is built. */
  source(): Promise<Directory> {
    return this.call("source", {})
  }

  /** Show what would be built, tested and tagged, and where each setting came from. Runs no container. */
  plan<Format extends string = string>(options?: OmniarchPlanOpts<Format>): Promise<string> {
    return this.call("plan", { ...options })
  }

  /** `plan`, with a value in place of text. */
  planDetails<Format extends string = string>(options?: Omit<OmniarchPlanOpts<Format>, "format">): Promise<Plan> {
    return this.call("planDetails", { ...options })
  }

  /** Build and check one project's image for each platform. */
  build(): Pending<Images> {
    return this.chain(Images, "build", {})
  }

  /** The platforms to build, each in the spelling of Go, Rust, Zig, GNU, Debian and npm. */
  targets(): Promise<BuildTarget[]> {
    return this.call("targets", {})
  }

  /** The builder's own container, with its caches and the source, for steps of your own. */
  toolchain(): Promise<Container> {
    return this.call("toolchain", {})
  }

  /** The project's settings, tests and destination, with no image yet. Fill it with withBinary or withContainer. */
  images(): Pending<Images> {
    return this.chain(Images, "images", {})
  }

  /** Run the language's unit tests, then the test spec on every platform. Fails if any test does. */
  test<Format extends string = string>(options?: OmniarchTestOpts<Format>): Promise<string> {
    return this.call("test", { ...options })
  }

  /** Run the same tests, and return the report even when some fail. */
  report<Format extends string = string>(options?: OmniarchReportOpts<Format>): Promise<string> {
    return this.call("report", { ...options })
  }

  /** `report`, with a value in place of text. */
  reportDetails<Format extends string = string>(options?: Omit<OmniarchReportOpts<Format>, "format">): Promise<Report> {
    return this.call("reportDetails", { ...options })
  }

  /** Run the language's own vet and format check. */
  lint(): Promise<string> {
    return this.call("lint", {})
  }

  /** Build every platform, and report its known vulnerabilities with the versions that mend them. */
  scan<Format extends string = string>(options?: OmniarchScanOpts<Format>): Promise<string> {
    return this.call("scan", { ...options })
  }

  /** `scan`, with a value in place of text. */
  scanDetails<Format extends string = string>(options?: Omit<OmniarchScanOpts<Format>, "format">): Promise<ScanReport> {
    return this.call("scanDetails", { ...options })
  }

  /** Mend what lint, the tests or the scan find. Returns a patch with which every platform passes, or fails. */
  fix(): Promise<string> {
    return this.call("fix", {})
  }

  /** Build, check and test every platform, then push those same images as one. Returns name:tag@digest. */
  publish<MediaTypes extends string = string, Compression extends string = string, Format extends string = string>(
    options?: OmniarchPublishOpts<MediaTypes, Compression, Format>,
  ): Promise<string> {
    return this.call("publish", { ...options })
  }

  /** `publish`, with a value in place of text. */
  publishDetails<
    MediaTypes extends string = string,
    Compression extends string = string,
    Format extends string = string,
  >(options?: Omit<OmniarchPublishOpts<MediaTypes, Compression, Format>, "format">): Promise<ReleaseDetails[]> {
    return this.call("publishDetails", { ...options })
  }

  /**
   * Check any containers, one for each platform, to test and publish them as one image.
   * @param containers One container for each platform.
   */
  assemble(containers: Container[]): Pending<Images> {
    return this.chain(Images, "assemble", { containers })
  }

  /**
   * Gather images that are already pushed, such as one from each runner, to test and publish them as one.
   * @param addresses The images. Each gives all the platforms that it has.
   */
  merge(addresses: string[], options?: OmniarchMergeOpts): Pending<Images> {
    return this.chain(Images, "merge", { ...options, addresses })
  }

  /**
   * Check an image's signature, and show who signed each platform, from which commit, and which tests passed.
   * @param image The image, such as ghcr.io/acme/app:v1.2.3.
   */
  verify<Format extends string = string>(image: string, options?: OmniarchVerifyOpts<Format>): Promise<string> {
    return this.call("verify", { ...options, image })
  }

  /** `verify`, with a value in place of text. */
  verifyDetails<Format extends string = string>(
    image: string,
    options?: Omit<OmniarchVerifyOpts<Format>, "format">,
  ): Promise<Verdict> {
    return this.call("verifyDetails", { ...options, image })
  }

  /**
   * Copy a pushed image with its digest, signatures and attestations, under the tags of its version. Returns name:tag@digest.
   * @param from The image to copy, by tag or by digest.
   */
  promote<Format extends string = string>(from: string, options?: OmniarchPromoteOpts<Format>): Promise<string> {
    return this.call("promote", { ...options, from })
  }

  /** `promote`, with a value in place of text. */
  promoteDetails<Format extends string = string>(
    from: string,
    options?: Omit<OmniarchPromoteOpts<Format>, "format">,
  ): Promise<ReleaseDetails[]> {
    return this.call("promoteDetails", { ...options, from })
  }

  /** Put a published release on its base's current image, with no source. It is tested again, and its tags move. */
  rebase<Format extends string = string>(options?: OmniarchRebaseOpts<Format>): Promise<string> {
    return this.call("rebase", { ...options })
  }

  /** `rebase`, with a value in place of text. */
  rebaseDetails<Format extends string = string>(
    options?: Omit<OmniarchRebaseOpts<Format>, "format">,
  ): Promise<ReleaseDetails[]> {
    return this.call("rebaseDetails", { ...options })
  }

  /** Show how a published image differs from another, or from what would be built now: platforms, settings, packages and files. */
  diff<Format extends string = string>(options?: OmniarchDiffOpts<Format>): Promise<string> {
    return this.call("diff", { ...options })
  }

  /** `diff`, with a value in place of text. */
  diffDetails<Format extends string = string>(
    options?: Omit<OmniarchDiffOpts<Format>, "format">,
  ): Promise<ImageDiff[]> {
    return this.call("diffDetails", { ...options })
  }

  /** Write a starter omniarch.yaml, tests.yaml and CI workflow for the project. Leaves out files that exist. */
  init<Ci extends string = string>(options?: OmniarchInitOpts<Ci>): Promise<Directory> {
    return this.call("init", { ...options })
  }

  /** Build each platform with your own code. A File goes onto the project's base, and a Container is the image. */
  buildWith(
    build: (context: BuildContext) => File | Container | PromiseLike<File | Container>,
    options?: CallbackOptions,
  ): Pending<Images> {
    return this.chain(Images, "buildWith", { ...options, callback: build })
  }
}

/** One project's images, one for each platform, already checked. */
export class Images extends LazyObject {
  protected readonly typeName: string = "Images"

  /** The platforms that have an image, in the order asked for. */
  platforms(): Promise<string[]> {
    return this.call("platforms", {})
  }

  /** The images, in the same order as the platforms. */
  containers(): Promise<Container[]> {
    return this.call("containers", {})
  }

  /**
   * One platform's image.
   * @param platform In any spelling, such as arm64.
   */
  container(platform: string): Promise<Container> {
    return this.call("container", { platform })
  }

  /**
   * Make one platform's image from a program: the file on the project's base, as a built-in builder would put it.
   * @param platform In any spelling, such as arm64.
   * @param file The program, or a file that `container.entrypoint` starts, such as a jar.
   */
  withBinary(platform: string, file: File): Pending<Images> {
    return this.chain(Images, "withBinary", { platform, file })
  }

  /**
   * Add or replace the image of the container's platform. The provenance and the SBOM of what it came from stay.
   * @param container The image.
   */
  withContainer(container: Container): Pending<Images> {
    return this.chain(Images, "withContainer", { container })
  }

  /**
   * Add a gate, which passes if the container's steps succeed. That platform's image cannot be changed afterwards.
   * @param name For the report and the signed results.
   * @param platform The platform whose image it judges.
   * @param container Steps that use that image, such as a command run in it.
   */
  withCheck(name: string, platform: string, container: Container, options?: ImagesWithCheckOpts): Pending<Images> {
    return this.chain(Images, "withCheck", { ...options, name, platform, container })
  }

  /** Run every gate of a release, and return what each found, also when some fail. */
  results(): Promise<GateResult[]> {
    return this.call("results", {})
  }

  /** Each binary as <os>_<arch>[_<variant>]/<name>, with a SHA256SUMS. */
  binaries(): Promise<Directory> {
    return this.call("binaries", {})
  }

  /** The multi-arch image as an OCI archive. */
  tarball(): Promise<File> {
    return this.call("tarball", {})
  }

  /**
   * One platform's software bill of materials, read from what was built.
   * @param platform In any spelling, such as arm64.
   */
  sbom<Format extends string = string>(platform: string, options?: ImagesSbomOpts<Format>): Promise<File> {
    return this.call("sbom", { ...options, platform })
  }

  /** One platform's image as a service, to try it. */
  service(options?: ImagesServiceOpts): Promise<Service> {
    return this.call("service", { ...options })
  }

  /** Run the test spec and the checks on every platform. Fails if any test does. */
  test<Format extends string = string>(options?: ImagesTestOpts<Format>): Promise<string> {
    return this.call("test", { ...options })
  }

  /** Report each platform's known vulnerabilities, with the versions that mend them. */
  scan<Format extends string = string>(options?: ImagesScanOpts<Format>): Promise<string> {
    return this.call("scan", { ...options })
  }

  /** `scan`, with a value in place of text. */
  scanDetails<Format extends string = string>(options?: Omit<ImagesScanOpts<Format>, "format">): Promise<ScanReport> {
    return this.call("scanDetails", { ...options })
  }

  /**
   * Run the gates, then push these same images as one.
   * @param image Where to publish, such as ghcr.io/acme/app. Empty for the settings file's image.
   */
  publish<MediaTypes extends string = string, Compression extends string = string>(
    image: string[],
    options?: ImagesPublishOpts<MediaTypes, Compression>,
  ): Pending<Release> {
    return this.chain(Release, "publish", { ...options, image })
  }

  /** Change each platform's image. The provenance and the SBOM of what it came from stay. */
  map(
    change: (image: Container, target: BuildTarget) => Container | PromiseLike<Container>,
    options?: CallbackOptions,
  ): Pending<Images> {
    return this.chain(Images, "map", { ...options, callback: change })
  }

  /** Add a gate, which fails if the function throws or returns false. It runs on each platform's final image. */
  check(name: string, judge: (context: CheckContext) => unknown, options?: CheckOptions): Pending<Images> {
    return this.chain(Images, "check", { ...options, name, callback: judge })
  }

  /** Run every gate of a release, and return the report, also when some fail. */
  reportDetails(): Promise<Report> {
    return this.call("reportDetails", {})
  }
}

/** What was published. */
export class Release extends LazyObject {
  protected readonly typeName: string = "Release"

  /** name:tag@digest, in the first registry. */
  ref(): Promise<string> {
    return this.call("ref", {})
  }

  /** The image's digest, which is the same under every tag and in every registry. */
  digest(): Promise<string> {
    return this.call("digest", {})
  }

  /** Every tag that was pushed, as a full reference. */
  tags(): Promise<string[]> {
    return this.call("tags", {})
  }

  /** The image's platforms. */
  platforms(): Promise<string[]> {
    return this.call("platforms", {})
  }

  /** What may be wrong with the images or their tags, although nothing failed. */
  warnings(): Promise<string[]> {
    return this.call("warnings", {})
  }

  /** The floating tags that stayed on a newer release, as full references. */
  kept(): Promise<string[]> {
    return this.call("kept", {})
  }

  /** Each platform's own image. Empty after a dry run, and if the engine pushed alone. */
  images(): Promise<PlatformImage[]> {
    return this.call("images", {})
  }

  /** What every gate found. Empty if the tests were skipped. */
  results(): Promise<GateResult[]> {
    return this.call("results", {})
  }

  /** The reference, digest, tags, platforms, warnings and kept tags as JSON, a line for each repository, since `dagger call` prints only one field. */
  summary(): Promise<string> {
    return this.call("summary", {})
  }
}
