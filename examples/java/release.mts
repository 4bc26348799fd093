// Java has no builder of its own. Maven makes one jar, which goes onto a JRE for each platform.
// From this folder: npx tsx release.mts ghcr.io/acme/greeter
import assert from "node:assert/strict"
import { dag } from "@dagger.io/dagger"
import { connection, Omniarch } from "omniarch"

await connection(async () => {
  const jar = dag
    .container()
    .from("docker.io/library/maven:3-eclipse-temurin-17")
    .withMountedCache("/root/.m2", dag.cacheVolume("maven"))
    .withMountedDirectory("/src", dag.host().directory(".", { include: ["pom.xml", "src"] }))
    .withWorkdir("/src")
    .withExec(["mvn", "--batch-mode", "--quiet", "package"])
    .file("target/greeter.jar")

  const release = await new Omniarch({
    settings: {
      name: "greeter",
      platforms: ["amd64", "arm64"],
      base: "docker.io/library/eclipse-temurin:17-jre",
      container: {
        path: "/app/greeter.jar",
        entrypoint: ["java", "-jar", "/app/greeter.jar"],
        user: 65532,
        ports: [8080],
      },
    },
  })
    .buildWith(() => jar)
    .check("greets from its own processor", async ({ start, target }) => {
      const { url } = await start()
      assert.equal(await (await fetch(url)).text(), `Hello from ${target.arch === "arm64" ? "aarch64" : target.arch}`)
    })
    .publish(process.argv.slice(2))

  console.log(await release.ref())
})
