// Stand-ins for the Maven and JRE images, from Debian's packages.
import { createHash, X509Certificate } from "node:crypto"
import { readFileSync, symlinkSync } from "node:fs"
import { join } from "node:path"
import { writeFiles } from "./folders.js"
import { FOREIGN, NATIVE, unpackDebs } from "./packages.js"
import { addBusybox, pushImage } from "./toolchains.js"

const UNNEEDED =
  /^(dpkg|tar|debconf|perl|ca-cert|libdb5|util-linux|fontconfig|fonts-|libcups|libnss3|libasound|libglib|libharfbuzz|libsystemd|libavahi|libdbus)/

async function addJava(root, arch, packages) {
  await unpackDebs(root, packages, { skip: UNNEEDED })
  await addBusybox(root, arch)
  for (const name of ["dirname", "basename", "expr", "readlink", "which"])
    symlinkSync("busybox", join(root, "bin", name))
  symlinkSync(`/usr/lib/jvm/java-17-openjdk-${arch}/bin/java`, join(root, "usr/bin/java"))
  writeFiles(root, { "etc/passwd": "root:x:0:0:root:/root:/bin/sh\n" })
}

/** This machine's CA roots as a Java key store, which Debian's set-up script would write. */
function keyStore() {
  const number = (value, bytes) => Buffer.from(value.toString(16).padStart(bytes * 2, "0"), "hex")
  const text = (value) => [number(value.length, 2), Buffer.from(value)]
  const roots = readFileSync("/etc/ssl/certs/ca-certificates.crt", "utf8").match(/-----BEGIN.+?END CERTIFICATE-----/gs)
  const entries = roots.flatMap((pem, index) => {
    const { raw } = new X509Certificate(pem)
    return [number(2, 4), ...text(`root${index}`), number(0, 8), ...text("X.509"), number(raw.length, 4), raw]
  })
  const body = Buffer.concat([number(0xfeedfeed, 4), number(2, 4), number(roots.length, 4), ...entries])
  const seal = createHash("sha1").update(Buffer.from("changeit", "utf16le").swap16()).update("Mighty Aphrodite")
  return Buffer.concat([body, seal.update(body).digest()])
}

const RECIPES = {
  jre: {
    architectures: [NATIVE, FOREIGN],
    fill: (root, arch) => addJava(root, arch, [`openjdk-17-jre-headless:${arch}`]),
  },
  maven: {
    async fill(root, arch) {
      await addJava(root, arch, ["maven", "openjdk-17-jdk-headless"])
      symlinkSync("/usr/share/maven/bin/mvn", join(root, "usr/bin/mvn"))
      writeFiles(root, { "etc/ssl/certs/java/cacerts": keyStore() })
    },
  },
}

export function pushJava(registry, name) {
  const identity = readFileSync(new URL(import.meta.url), "utf8")
  return pushImage(registry, name, {
    recipe: { ...RECIPES[name], identity, unused: ["./usr/share/doc", "./usr/share/man", "jmods", "gconv"] },
  })
}
