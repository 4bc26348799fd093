import { dag } from "@dagger.io/dagger"
import { useEngine } from "../../support/engine.js"
import { conforms, failure, front, image, message, REGISTRY, repository, useRegistry } from "./support.js"

useEngine()
useRegistry()

conforms("picks the platform and keeps the config", ["linux/arm/v6", ["/app"], true], async () => {
  const address = `${REGISTRY}/${repository()}:1`
  await dag
    .container()
    .publish(address, { platformVariants: ["linux/amd64", "linux/arm/v6", "linux/arm/v7"].map(image) })
  const c = dag.container({ platform: "linux/arm/v6" }).from(address)
  return [await c.file("/platform").contents(), await c.entrypoint(), /@sha256:/.test(await c.imageRef())]
})

conforms("falls back to a compatible platform, silently", ["linux/arm/v7", "error"], async () => {
  const address = `${REGISTRY}/${repository()}:1`
  await dag.container().publish(address, { platformVariants: ["linux/amd64", "linux/arm/v7"].map(image) })
  return [
    await dag.container({ platform: "linux/arm64" }).from(address).platform(),
    await failure(dag.container({ platform: "linux/s390x" }).from(address).sync()),
  ]
})

conforms("a single-platform image is handed to any platform", "linux/amd64", async () => {
  const address = `${REGISTRY}/${repository()}:1`
  await image("linux/amd64").publish(address)
  return dag
    .container({ platform: "linux/s390x" })
    .from(address)
    .platform()
    .catch(() => "error")
})

conforms(
  "errors for a missing tag, repository or platform, and a sick registry",
  [
    { notFound: true, noPlatform: false },
    { notFound: true, noPlatform: false },
    { notFound: false, noPlatform: true },
    { notFound: false, noPlatform: false },
  ],
  async () => {
    const name = repository()
    await dag
      .container()
      .publish(`${REGISTRY}/${name}:1`, { platformVariants: ["linux/arm64", "linux/s390x"].map(image) })
    const addresses = [
      `${REGISTRY}/${name}:none`,
      `${REGISTRY}/${repository()}:1`,
      `${REGISTRY}/${name}:1`,
      `${await front(() => 503)}/${name}:1`,
    ]
    const texts = await Promise.all(
      addresses.map((address) => message(dag.container({ platform: "linux/amd64" }).from(address).sync())),
    )
    return texts.map((text) => ({
      notFound: /not found/.test(text),
      noPlatform: /no manifest matches requested platform/.test(text),
    }))
  },
)

conforms("a tag is resolved once in a session", ["first", "first"], async () => {
  const address = `${REGISTRY}/${repository()}:1`
  const pushAndRead = async (version) => {
    await image("linux/amd64").withLabel("v", version).publish(address)
    return dag.container().from(address).label("v")
  }
  return [await pushAndRead("first"), await pushAndRead("second")]
})

conforms("imageRef of one image that has two names", ["first", "first"], async () => {
  const names = ["first", "second"].map((name) => `${REGISTRY}/${repository()}/${name}:1`)
  const one = dag.container().withNewFile("/f", repository())
  const seen = []
  for (const name of names) await one.publish(name)
  for (const name of names) seen.push(/(\w+):1@/.exec(await dag.container().from(name).imageRef())[1])
  return seen
})
