import { execFileSync } from "node:child_process"
import { randomUUID } from "node:crypto"
import { dag, ImageLayerCompression, ImageMediaTypes } from "@dagger.io/dagger"
import { useEngine } from "../../support/engine.js"
import {
  conforms,
  front,
  image,
  message,
  needsPassword,
  REGISTRY,
  registryJson,
  repository,
  useRegistry,
} from "./support.js"

useEngine()
useRegistry()

conforms(
  "several variants make a sorted index",
  [
    true,
    "application/vnd.oci.image.index.v1+json",
    [
      { architecture: "amd64", os: "linux" },
      { architecture: "arm", os: "linux", variant: "v7" },
      { architecture: "arm64", os: "linux" },
      { architecture: "s390x", os: "linux" },
    ],
  ],
  async () => {
    const name = repository()
    const ref = await dag.container().publish(`${REGISTRY}/${name}:1`, {
      platformVariants: ["linux/s390x", "linux/arm/v7", "linux/arm64", "linux/amd64"].map(image),
    })
    const index = await registryJson(`${name}/manifests/1`)
    return [
      new RegExp(`^${REGISTRY}/${name}:1@sha256:[0-9a-f]{64}$`).test(ref),
      index.mediaType,
      index.manifests.map((m) => m.platform),
    ]
  },
)

conforms(
  "one variant makes a plain manifest, tagged latest by default",
  ["application/vnd.oci.image.manifest.v1+json", ["application/vnd.oci.image.layer.v1.tar+gzip"], "arm64", ["/app"]],
  async () => {
    const name = repository()
    await dag.container().publish(`${REGISTRY}/${name}`, { platformVariants: [image("linux/arm64")] })
    const manifest = await registryJson(`${name}/manifests/latest`)
    const config = await registryJson(`${name}/blobs/${manifest.config.digest}`)
    return [manifest.mediaType, manifest.layers.map((l) => l.mediaType), config.architecture, config.config.Entrypoint]
  },
)

conforms(
  "Docker media types and zstd",
  [
    ["application/vnd.docker.distribution.manifest.list.v2+json", "application/vnd.docker.image.rootfs.diff.tar.gzip"],
    ["application/vnd.oci.image.index.v1+json", "application/vnd.oci.image.layer.v1.tar+zstd"],
  ],
  async () => {
    const name = repository()
    const variants = () => ["linux/amd64", "linux/arm64"].map(image)
    await dag
      .container()
      .publish(`${REGISTRY}/${name}:d`, { platformVariants: variants(), mediaTypes: ImageMediaTypes.DockerMediaTypes })
    await dag
      .container()
      .publish(`${REGISTRY}/${name}:z`, { platformVariants: variants(), forcedCompression: ImageLayerCompression.Zstd })
    const types = async (tag) => {
      const index = await registryJson(`${name}/manifests/${tag}`)
      return [
        index.mediaType,
        (await registryJson(`${name}/manifests/${index.manifests[0].digest}`)).layers[0].mediaType,
      ]
    }
    return [await types("d"), await types("z")]
  },
)

conforms("annotations reach manifests, not the index", [null, "v"], async () => {
  const name = repository()
  await dag.container().publish(`${REGISTRY}/${name}:1`, {
    platformVariants: ["linux/amd64", "linux/arm64"].map((p) => image(p).withAnnotation("k", "v")),
  })
  const index = await registryJson(`${name}/manifests/1`)
  return [
    index.annotations ?? null,
    (await registryJson(`${name}/manifests/${index.manifests[0].digest}`)).annotations.k,
  ]
})

conforms("two tags of one image share a digest", true, async () => {
  const name = repository()
  const push = async (tag) =>
    (
      await dag
        .container()
        .publish(`${REGISTRY}/${name}:${tag}`, { platformVariants: ["linux/amd64", "linux/arm64"].map(image) })
    ).split("@")[1]
  return (await push("a")) === (await push("b"))
})

conforms("a Windows image is assembled without running", ["linux", "windows"], async () => {
  const name = repository()
  await dag
    .container()
    .publish(`${REGISTRY}/${name}:1`, { platformVariants: ["linux/amd64", "windows/amd64"].map(image) })
  return (await registryJson(`${name}/manifests/1`)).manifests.map((m) => m.platform.os)
})

conforms("credentials, right, wrong and for another host", ["pushed", "denied", "denied"], async () => {
  const push = async (password, sameHost) => {
    const host = await front(needsPassword)
    const authorised = dag
      .container()
      .withRegistryAuth(sameHost ? host : "localhost:1", "user", dag.setSecret(randomUUID(), password))
    const text = await message(
      authorised.publish(`${host}/${repository()}:1`, { platformVariants: [image("linux/amd64")] }),
    )
    return text === "no error" ? "pushed" : /\b401\b|unauthorized|authorization failed/i.test(text) ? "denied" : text
  }
  return [await push("right", true), await push("wrong", true), await push("right", false)]
})

conforms("the error holds the registry's status", [true, true], () =>
  Promise.all(
    [403, 503].map(async (status) =>
      (await message(image("linux/amd64").publish(`${await front(() => status)}/${repository()}:1`))).includes(
        ` ${status} `,
      ),
    ),
  ),
)

conforms("through a registry service", [["1"], "linux/amd64"], async () => {
  const name = repository()
  const registryService = dag.host().service([{ frontend: 5999, backend: Number(REGISTRY.split(":")[1]) }])
  await image("linux/amd64").publish(`localhost:5999/${name}:1`, { registryService })
  return [
    (await registryJson(`${name}/tags/list`)).tags,
    await dag.container().from(`localhost:5999/${name}:1`, { registryService }).file("/platform").contents(),
  ]
})

conforms(
  "an address with any digest and no tag pushes untagged",
  [
    [true, "application/vnd.oci.image.manifest.v1+json", []],
    [true, "application/vnd.oci.image.index.v1+json", []],
  ],
  async () => {
    const outcomes = []
    for (const platforms of [["linux/arm64"], ["linux/amd64", "linux/arm64"]]) {
      const name = repository()
      const ref = await dag
        .container()
        .publish(`${REGISTRY}/${name}@sha256:${"0".repeat(64)}`, { platformVariants: platforms.map(image) })
      const [address, digest] = ref.split("@")
      outcomes.push([
        address === `${REGISTRY}/${name}`,
        (await registryJson(`${name}/manifests/${digest}`)).mediaType,
        (await registryJson(`${name}/tags/list`)).tags ?? [],
      ])
    }
    return outcomes
  },
)

conforms(
  "folders that withFile makes or changes carry the clock",
  [
    ["etc/", "clock"],
    ["etc/f", "fixed"],
  ],
  async () => {
    const name = repository()
    const file = dag.directory().withNewFile("f", name).withTimestamps(86400).file("f")
    await dag.container().withFile("/etc/f", file).publish(`${REGISTRY}/${name}:1`)
    const { layers } = await registryJson(`${name}/manifests/1`)
    const input = Buffer.from(
      await (await fetch(`http://${REGISTRY}/v2/${name}/blobs/${layers[0].digest}`)).arrayBuffer(),
    )
    const listing = execFileSync("tar", ["-tzv", "--utc"], { input, encoding: "utf8" })
    return listing
      .trim()
      .split("\n")
      .map((line) => [line.split(" ").at(-1), line.includes(" 1970-") ? "fixed" : "clock"])
  },
)
