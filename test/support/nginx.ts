// A stand-in for nginx-unprivileged, from Debian's nginx, with that image's user, command and place for a site's settings.
import { chmodSync } from "node:fs"
import { join } from "node:path"
import { writeFiles } from "./folders.js"
import { FOREIGN, NATIVE, unpackDebs } from "./packages.js"
import { addBusybox, pushImage } from "./toolchains.js"

const TEMPORARY = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
  .map((name) => `${name}_temp_path /tmp/${name};`)
  .join(" ")
const SETTINGS = `pid /tmp/nginx.pid; error_log stderr; events {}
http { include /etc/nginx/mime.types; access_log off; ${TEMPORARY} include /etc/nginx/conf.d/*.conf; }`

export function pushNginx(registry) {
  async function fill(root, arch) {
    await unpackDebs(
      root,
      [
        `nginx:${arch}`,
        `libc6:${arch}`,
        `libcrypt1:${arch}`,
        `libpcre2-8-0:${arch}`,
        `libssl3:${arch}`,
        `zlib1g:${arch}`,
        "nginx-common",
      ],
      { dependencies: false },
    )
    await addBusybox(root, arch)
    writeFiles(root, {
      "etc/nginx/nginx.conf": SETTINGS,
      "etc/nginx/conf.d/default.conf": "",
      "etc/passwd": "nginx:x:101:101::/:/bin/sh\n",
    })
    chmodSync(join(root, "tmp"), 0o1777)
  }
  const config = { User: "101", Cmd: ["/usr/sbin/nginx", "-e", "stderr", "-g", "daemon off;"] }
  return pushImage(registry, "nginx", {
    recipe: { architectures: [NATIVE, FOREIGN], fill, config, identity: SETTINGS },
  })
}
