// Generated from the module's signatures by `npm run generate`. Do not edit.
import type { Container, Directory, File, Secret, Service } from "@dagger.io/dagger"
import { construct } from "./construct.js"
import { LazyObject, type Pending } from "./lazy-object.js"

export interface OmniarchPlanOpts {
  /** Where to publish, such as ghcr.io/acme/app. Default: the settings file's image. */
  image?: string[]
  /** More tags. */
  tag?: string[]
  /** Move v1.2, v1 and latest to this release, unless they point to a newer one. Default: true. */
  floatingTags?: boolean
  /** Also tag each platform's own image, such as v1.2.3-arm64. Default: false. */
  platformTags?: boolean
  /** text or json. The JSON holds a CI matrix. Default: "text". */
  format?: string
}

export interface OmniarchTestOpts {
  /** text, json or junit. Default: "text". */
  format?: string
  /** Also run a release's other gates: the scan, and the search for secrets. Default: false. */
  allGates?: boolean
}

export interface OmniarchReportOpts {
  /** text, json or junit. Default: "text". */
  format?: string
  /** Also run a release's other gates: the scan, and the search for secrets. Default: false. */
  allGates?: boolean
}

export interface OmniarchScanOpts {
  /** text, json or sarif. Default: "text". */
  format?: string
  /** Fail if a finding would stop a release. Default: false. */
  fail?: boolean
}

export interface OmniarchPublishOpts {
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
  mediaTypes?: string
  /** gzip or zstd. Default: gzip for new layers, and a base's layers as they are. */
  compression?: string
  /** Skip the tests. The built-in checks and the scan still run. Default: false. */
  skipTests?: boolean
  /** Build, test and show which tags would move, but push nothing. Default: false. */
  dryRun?: boolean
  /** text or json. Default: "text". */
  format?: string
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

export interface OmniarchVerifyOpts {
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
  format?: string
}

export interface OmniarchPromoteOpts {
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
  format?: string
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

export interface OmniarchInitOpts {
  /** github, gitlab, forgejo or none. Default: "github". */
  ci?: string
  /** Omniarch's own repository, which the workflow fetches, as host/owner/name@ref. Default: the one that dagger.json installs, else Omniarch's home. */
  from?: string
}

export interface OmniarchOpts {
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
  builder?: string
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
}

export interface ImagesSbomOpts {
  /** spdx or cyclonedx. Default: the settings file's sbom.format, else spdx. */
  format?: string
}

export interface ImagesServiceOpts {
  /** Default: the engine's own platform if it was built, else the first. */
  platform?: string
}

export interface ImagesTestOpts {
  /** text, json or junit. Default: "text". */
  format?: string
}

export interface ImagesScanOpts {
  /** text, json or sarif. Default: "text". */
  format?: string
  /** Fail if a finding would stop a release. Default: false. */
  fail?: boolean
}

export interface ImagesPublishOpts {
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
  mediaTypes?: string
  /** gzip or zstd. Default: gzip for new layers, and a base's layers as they are. */
  compression?: string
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
  plan(options?: OmniarchPlanOpts): Promise<string> {
    return this.call("plan", { ...options })
  }

  /** Build and check one project's image for each platform. */
  build(): Pending<Images> {
    return this.chain(Images, "build", {})
  }

  /** Run the language's unit tests, then the test spec on every platform. Fails if any test does. */
  test(options?: OmniarchTestOpts): Promise<string> {
    return this.call("test", { ...options })
  }

  /** Run the same tests, and return the report even when some fail. */
  report(options?: OmniarchReportOpts): Promise<string> {
    return this.call("report", { ...options })
  }

  /** Run the language's own vet and format check. */
  lint(): Promise<string> {
    return this.call("lint", {})
  }

  /** Build every platform, and report its known vulnerabilities with the versions that mend them. */
  scan(options?: OmniarchScanOpts): Promise<string> {
    return this.call("scan", { ...options })
  }

  /** Mend what lint, the tests or the scan find. Returns a patch with which every platform passes, or fails. */
  fix(): Promise<string> {
    return this.call("fix", {})
  }

  /** Build, check and test every platform, then push those same images as one. Returns name:tag@digest. */
  publish(options?: OmniarchPublishOpts): Promise<string> {
    return this.call("publish", { ...options })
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
  verify(image: string, options?: OmniarchVerifyOpts): Promise<string> {
    return this.call("verify", { ...options, image })
  }

  /**
   * Copy a pushed image with its digest, signatures and attestations, under the tags of its version. Returns name:tag@digest.
   * @param from The image to copy, by tag or by digest.
   */
  promote(from: string, options?: OmniarchPromoteOpts): Promise<string> {
    return this.call("promote", { ...options, from })
  }

  /** Write a starter omniarch.yaml, tests.yaml and CI workflow for the project. Leaves out files that exist. */
  init(options?: OmniarchInitOpts): Promise<Directory> {
    return this.call("init", { ...options })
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
  sbom(platform: string, options?: ImagesSbomOpts): Promise<File> {
    return this.call("sbom", { ...options, platform })
  }

  /** One platform's image as a service, to try it. */
  service(options?: ImagesServiceOpts): Promise<Service> {
    return this.call("service", { ...options })
  }

  /** Run the test spec on every platform. Fails if any test does. */
  test(options?: ImagesTestOpts): Promise<string> {
    return this.call("test", { ...options })
  }

  /** Report each platform's known vulnerabilities, with the versions that mend them. */
  scan(options?: ImagesScanOpts): Promise<string> {
    return this.call("scan", { ...options })
  }

  /**
   * Run the test spec, then push these same images as one.
   * @param image Where to publish, such as ghcr.io/acme/app. Empty for the settings file's image.
   */
  publish(image: string[], options?: ImagesPublishOpts): Pending<Release> {
    return this.chain(Release, "publish", { ...options, image })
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

  /** All of the above as JSON, a line for each repository, since `dagger call` prints only one field. */
  summary(): Promise<string> {
    return this.call("summary", {})
  }
}
