// Generated from the schema of omniarch.yaml by `npm run generate`. Do not edit.
import type { Container } from "@dagger.io/dagger"

/** All that omniarch.yaml can hold. */
export interface Settings {
  /** Where to publish. {project} stands for the project's name. */
  image?: string | readonly string[]
  /** Tags become <prefix> and <prefix>-v1.2.3, for many tools in one repository. */
  tagPrefix?: string
  /** Whether the git tag v1.2.3 gives v1.2.3, 1.2.3 or both. Default: keep. */
  tagV?: "keep" | "drop" | "both"
  /** Tags become v1.2.3-<suffix>, and `latest` becomes <suffix>. */
  tagSuffix?: string
  /** Refuse to publish a version again as another image. Default: false, which warns. */
  immutable?: boolean
  /** Platforms to build, or `all`. Default: linux/amd64 and linux/arm64. */
  platforms?: string | readonly string[]
  /** Platforms that get a placeholder, which says so and exits 1. */
  unavailable?: string | readonly string[]
  /** The project's own folder. Its other paths start there. */
  source?: string
  /** Patterns, from the source's root, of files that the build must not see. */
  exclude?: string | readonly string[]
  /** Steps that run once, on the build platform. What they leave becomes the source. */
  before?:
    | string
    | {
        /** The command: a line for `sh`, or a list of words. */
        run?: string | readonly string[]
        /** The image that it runs in. Default: the project's toolchain, or Node's for `node`. */
        image?: string
        /** Where it runs, from the project's folder. */
        workdir?: string
        /** A front end's folder. Its packages are installed, and its `build` script is run. */
        node?: string
      }
    | readonly (
        | string
        | {
            /** The command: a line for `sh`, or a list of words. */
            run?: string | readonly string[]
            /** The image that it runs in. Default: the project's toolchain, or Node's for `node`. */
            image?: string
            /** Where it runs, from the project's folder. */
            workdir?: string
            /** A front end's folder. Its packages are installed, and its `build` script is run. */
            node?: string
          }
      )[]
  /** The binary's name. Default: what the language's own tool calls it. */
  name?: string
  /** Default: the one that has a section here, else the one detected. */
  builder?: "go" | "rust" | "dockerfile" | "node" | "python" | "static" | "command"
  /** Settings of the go builder. Having this section chooses it. */
  go?: {
    /** The main package. Default: the one that the project declares, or the obvious one. */
    main?: string
    /** Linker flags, with placeholders such as {version}. Default: -s -w, and the version, commit and date symbols that the project declares. */
    ldflags?: string | readonly string[]
    /** Build tags. */
    tags?: string | readonly string[]
    /** More flags for `go build`, one an item. */
    flags?: string | readonly string[]
    /** Variables for the go command. */
    env?: Record<string, string | number>
    /** Compile C and C++ code too, with Zig, and link statically. Default: false. */
    cgo?: boolean
    /** For cgo, the image whose pip fetches Zig if the toolchain lacks it. Default: Python's. */
    pipImage?: string
    /** Git-ignored paths that go:embed reaches, and that may be missing. */
    optionalEmbeds?: string | readonly string[]
    /** Patterns of private modules, as in GOPRIVATE. */
    private?: string | readonly string[]
  }
  /** Settings of the rust builder. Having this section chooses it. */
  rust?: {
    /** The binary. Default: the one that `cargo run` would choose. */
    bin?: string
    /** The workspace member that has it. Default: any. */
    package?: string
    /** Features to turn on. */
    features?: string | readonly string[]
    /** Whether the default features are on. Default: true. */
    defaultFeatures?: boolean
    /** The profile that builds the binary. Default: release. */
    profile?: string
    /** Whether Cargo.lock must be up to date. Default: true, when it exists. */
    locked?: boolean
    /** Whether to link the C library statically. Default: true, where the target allows. */
    static?: boolean
    /** Rust targets for platforms that should not get the usual one. */
    targets?: Record<string, string>
    /** More flags for `cargo build`, one an item. */
    flags?: string | readonly string[]
    /** Variables for Cargo. Values may hold placeholders such as {version}. */
    env?: Record<string, string | number>
  }
  /** Settings of the dockerfile builder. Having this section chooses it. */
  dockerfile?: {
    /** The Dockerfile. Default: Dockerfile.cross, Dockerfile or Containerfile. */
    file?: string
    /** The folder that COPY reads from. Default: the project's. */
    context?: string
    /** Named contexts for FROM and --from: a folder, or docker-image://NAME. */
    contexts?: Record<string, string>
    /** Whether .git is in the context. Default: when the Dockerfile names it or asks git about the commit. */
    git?: boolean
    /** The stage to build. Default: the last. */
    target?: string
    /** Build arguments. Values may hold placeholders such as {version}. */
    args?: Record<string, string | number>
  }
  /** Settings of the node builder. Having this section chooses it. */
  node?: {
    /** The version of Node in the default base. Default: from .nvmrc or `engines`. */
    version?: string | number
    /** The scripts that build the project. Default: `build`, if there is one. */
    build?: string | readonly string[]
    /** What the image runs. Default: from `start`, `bin` or `main`. */
    command?: string | readonly string[]
    /** The entry of `bin` that the image runs. */
    bin?: string
    /** Packages whose install scripts always run in the target's container. */
    rebuild?: string | readonly string[]
    /** Variables for the project's own build. Values may hold {version} and {revision}. */
    env?: Record<string, string | number>
    /** Patterns of the project's files that the build sees and the image does not get. */
    omit?: string | readonly string[]
    /** The image in which packages are compiled. Default: the base, or an official slim base's full variant. */
    buildBase?: string
    /** System packages for `buildBase` alone, such as compilers and headers. */
    buildPackages?: string | readonly string[]
    /** A command that prepares `buildBase`. It runs only if a package has to be compiled. */
    setup?: string | readonly string[]
    /** Packages that work although they have no native code for a platform. */
    allowForeign?: string | readonly string[]
  }
  /** Settings of the python builder. Having this section chooses it. */
  python?: {
    /** The version of Python in the default base. Default: from .python-version or `requires-python`. */
    version?: string | number
    /** What the image runs. Default: the entry of `project.scripts`. */
    command?: string | readonly string[]
    /** The entry of `project.scripts` that the image runs. */
    script?: string
    /** Optional dependencies to install. */
    extras?: string | readonly string[]
    /** Requirements files. Default: requirements.txt, where there is no uv.lock. */
    requirements?: string | readonly string[]
    /** What makes files for the image. It runs once, on the build platform. */
    build?: string | readonly string[]
    /** What runs the unit tests. Default: pytest, if the project depends on it. */
    test?: string | readonly string[]
    /** What checks the code. Default: Ruff and Black, if the project depends on them. */
    lint?: string | readonly string[]
    /** Variables for the project's own build. Values may hold {version} and {revision}. */
    env?: Record<string, string | number>
    /** Patterns of the project's files that the build sees and the image does not get. */
    omit?: string | readonly string[]
    /** The image in which packages are compiled. Default: the base, or an official slim base's full variant. */
    buildBase?: string
    /** System packages for `buildBase` alone, such as compilers and headers. */
    buildPackages?: string | readonly string[]
    /** A command that prepares `buildBase`. It runs only if a package has to be compiled. */
    setup?: string | readonly string[]
    /** Packages that work although they have no native code for a platform. */
    allowForeign?: string | readonly string[]
  }
  /** Settings of the static builder. Having this section chooses it. */
  static?: {
    /** The folder that is served. Default: the usual output folder that has an index.html. */
    folder?: string
    /** The page for paths that have no file, or `none`. Default: 404.html as an error, else index.html. */
    fallback?: string
    /** Where the files go in the image. Default: that folder under /app. */
    path?: string
  }
  /** Settings of the command builder. Having this section chooses it. */
  command?: {
    /** What installs tools into the toolchain. It runs once, and sees no source or target. */
    setup?: string | readonly string[]
    /** What compiles one platform: a line for sh, or a list of arguments that needs no shell. */
    run?: string | readonly string[]
    /** The file that `run` writes. It may hold variables. Default: the path in $OUTPUT. */
    output?: string
    /** Folders kept between builds. Absolute ones are shared; others are per platform. */
    cache?: string | readonly string[]
    /** Files and folders outside the project's own that the commands read. */
    include?: string | readonly string[]
    /** Variables. Values may hold other variables, placeholders such as {version}. */
    env?: Record<string, string | number>
    /** Variables with a value for each platform, for tools with odd names. */
    names?: Record<string, Record<string, string>>
    /** Variables of `run` that hold a secret: the name, then the secret's id. */
    secrets?: Record<string, string>
    /** What runs the unit tests, on the build platform. */
    test?: string | readonly string[]
    /** What checks the code, on the build platform. */
    lint?: string | readonly string[]
  }
  /** The image that compiles. Default: the builder's own. */
  toolchain?: string
  /** The image to build on, `scratch`, or a mapping of platforms to either. `default` is the built-in one. */
  base?: string | Container | Record<string, string | Container>
  /** How the image runs, and files to add. */
  container?: {
    /** Where the binary goes. With a final slash, the folder that it goes into. */
    path?: string
    /** The program and its fixed arguments. Default: the binary. */
    entrypoint?: string | readonly string[]
    /** Default arguments. */
    args?: string | number | readonly (string | number)[]
    /** User and group to run as. Default: 65532:65532, or the base's. */
    user?: string | number
    /** The working directory. */
    workdir?: string
    /** Environment variables. */
    env?: Record<string, string | number>
    /** Exposed ports, such as 8080 or 53/udp. */
    ports?: string | number | readonly (string | number)[]
    /** What Docker runs to see that the container is healthy, as in HEALTHCHECK. */
    healthcheck?: {
      /** A list of arguments, or text for the image's shell. */
      command: string | readonly string[]
      /** The pause between checks. Default: 30s. */
      interval?: string
      /** For one check. Default: 30s. */
      timeout?: string
      /** The time at the start in which failures do not count. */
      startPeriod?: string
      /** The pause between checks in that time. */
      startInterval?: string
      /** The failures in a row that make it unhealthy. Default: 3. */
      retries?: number
    }
    /** Labels. Values may hold placeholders such as {version}. */
    labels?: Record<string, string | number>
    /** System packages, which the base's apt or apk installs. `name=version` pins one. */
    packages?: string | readonly string[]
    /** Folders that the image's user owns, with all that is in them. Missing ones are made. */
    writable?: string | readonly string[]
    /** The signal that asks the program to stop. Default: the base's, else SIGTERM. */
    stopSignal?: string
    /** Files and folders to add: the path in the image, then the path in the project. */
    files?: Record<string, string>
  }
  /** The test spec. Default: tests.yaml, when it exists. */
  tests?: string
  /** Start each image before it is published. Default: true where the command is a web server's. */
  starts?: boolean
  /** The language's own tests, which `test` runs before the test spec. */
  unitTests?: {
    /** Do not run the language's unit tests. Default: false. */
    skip?: boolean
    /** Also run them in `publish`, where a failure stops the release. Default: false. */
    gate?: boolean
    /** Also run them on each platform, under emulation. Default: false. */
    emulate?: boolean
    /** Containers that run beside them, as in the test spec. Each needs a with_image. */
    services?: Record<
      string,
      {
        /** An image to use in place of the built one, on the engine's platform. */
        with_image?: string
        /** Environment variables. */
        env?: Record<string, string | number>
        /** Files and folders to put in the container. */
        mounts?:
          | {
              /** A file or folder inside --root, which defaults to the project's folder. */
              source: string
              /** Its absolute path in the container. Any user can read it. */
              target: string
            }
          | readonly {
              /** A file or folder inside --root, which defaults to the project's folder. */
              source: string
              /** Its absolute path in the container. Any user can read it. */
              target: string
            }[]
        /** Checks on the container's files. They need no shell. */
        files?:
          | {
              /** A path that must exist. Links are followed. */
              path: string
              /** What it must be. */
              type?: "file" | "directory"
              /** Its permissions, in octal. */
              mode?: string
              /** Text that it must hold. */
              contains?: string | readonly string[]
              /** RE2 patterns that must match. ^ and $ match at each line. */
              matches?: string | readonly string[]
              /** Its whole text. A final newline is ignored. */
              equals?: string
            }
          | readonly {
              /** A path that must exist. Links are followed. */
              path: string
              /** What it must be. */
              type?: "file" | "directory"
              /** Its permissions, in octal. */
              mode?: string
              /** Text that it must hold. */
              contains?: string | readonly string[]
              /** RE2 patterns that must match. ^ and $ match at each line. */
              matches?: string | readonly string[]
              /** Its whole text. A final newline is ignored. */
              equals?: string
            }[]
        /** Ports that must listen before the service counts as started. */
        ports?: string | number | readonly (string | number)[]
        /** Arguments for the entrypoint, in place of the image's default ones. */
        args?: string | number | readonly (string | number)[]
        /** Services that it reaches by name and that start first. For the built image: all with a with_image. */
        needs?: string | readonly string[]
        /** A command that shows when the service is ready. */
        readiness?: {
          /** Runs in a fresh container of the service's image, until it succeeds. */
          command: string | readonly string[]
          /** How long to keep trying. Default: 30s. */
          timeout?: string
          /** The pause between tries. Default: 2s. */
          interval?: string
        }
      }
    >
    /** Environment variables. */
    env?: Record<string, string | number>
    /** For each test command, with its services' start. Default: 30m. */
    timeout?: string
  }
  /** Publish each platform's SBOM and test results, and the provenance. Default: false. */
  attest?: boolean
  /** How SBOMs are made. */
  sbom?: {
    /** Default: spdx. */
    format?: "spdx" | "cyclonedx"
    /** An image with /syft, which lists system packages, or `none`. Default: syft's own. */
    scanner?: string
    /** Who supplies the image. Default: the owner in --source-url. */
    supplier?: string
  }
  /** Having this section makes `publish` scan every platform for known vulnerabilities first. */
  scan?: {
    /** The least severity that stops a release. A finding with none, as all of Go's are, reaches each. Default: any. */
    failOn?: "any" | "low" | "medium" | "high" | "critical" | "never"
    /** Let findings through that no version mends yet. Default: false. */
    ignoreUnfixed?: boolean
    /** Advisories that do not stop a release, by their id or an alias. */
    accept?: Record<
      string,
      {
        /** Why it does not matter here. */
        reason: string
        /** The last day, in UTC, on which it is accepted. Default: no end. */
        until?: string
      }
    >
    /** govulncheck's database: a mirror's URL, or a folder. Default: https://vuln.go.dev. */
    goDatabase?: string
    /** The Go image that compiles govulncheck. Default: the project's Go. */
    goToolchain?: string
    /** What scans everything but the Go binary. Default: trivy. */
    scanner?: "trivy" | "grype"
    /** That scanner's image, whose entrypoint is the scanner. Default: its official one. */
    image?: string
    /** That scanner's database: a mirror, or a folder written as ./path. Default: its own. */
    database?: string
  }
  /** The coding agent that `fix` runs when the mechanical remedies are not enough. */
  fix?: {
    /** The image that the agent runs in. */
    image?: string
    /** What installs the agent into that image. It sees no source and no secret. */
    setup?: string | readonly string[]
    /** The agent: a line for sh, or a list of arguments. It edits the files in /src. */
    run?: string | readonly string[]
    /** The agent's variables. */
    env?: Record<string, string | number>
    /** The agent's variables that hold a secret: the name, then the secret's id. It gets no other secret. */
    secrets?: Record<string, string>
    /** How often the agent may run. Default: 3. */
    tries?: number
    /** The agent's time, for all its tries together. Default: 15m. */
    timeout?: string
    /** More files and folders that a patch must not touch. */
    protect?: string | readonly string[]
  }
  /** Named overrides, chosen with --environment. */
  environments?: Record<string, Omit<Settings, "projects" | "environments">>
  /** Several images from one repository. Each overrides the keys above. */
  projects?: Record<string, Omit<Settings, "projects">>
}
