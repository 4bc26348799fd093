// apt resolves and downloads on the build platform. dpkg installs in the target's container, where set-up scripts must run.
import { randomUUID } from "node:crypto"
import { type Container, dag } from "@dagger.io/dagger"
import { withBuildFolder } from "../../model/caches.js"
import { purlOf } from "../../model/purl.js"
import { FINISH, type Order, recordsIn, START, type SystemManager } from "./manager.js"

const DATABASE = "/var/lib/dpkg/status"
const TARGET = "/omniarch-target"
const STATE = "/omniarch-apt"
const DOWNLOADS = "/omniarch-downloads"

/** `$1` is the architecture. A list that cannot be fetched is an error, since the old one could hide a security update. */
const UPDATE = `export LC_ALL=C APT_CONFIG=/tmp/apt.conf; mkdir -p ${STATE}/lists/partial
cat >/tmp/own.conf <<END
APT::Architecture "$1"; #clear APT::Architectures; APT::Architectures { "$1"; };
Dir::State::status "${TARGET}${DATABASE}"; Dir::State::lists "${STATE}/lists"; Dir::State::extended_states "/tmp/marks";
Dir::Cache "${STATE}"; Dir::Cache::pkgcache ""; Dir::Cache::srcpkgcache "sources.bin"; Dir::Cache::archives "/tmp/archives";
APT::Update::Error-Mode "any"; APT::Cmd::Pattern-Only "true"; APT::Install-Recommends "false"; APT::Sandbox::User "root";
Acquire::Retries "3"; Acquire::Languages "none"; Acquire::GzipIndexes "false"; Debug::NoLocking "true";
#clear APT::Update::Post-Invoke; #clear APT::Update::Post-Invoke-Success;
END
sed -i 's/ #clear/\\n#clear/g' /tmp/own.conf; echo 'Dir::Etc "${TARGET}/etc/apt";' >$APT_CONFIG; shift
mkdir -p /tmp/archives/partial; apt() { apt-get -c /tmp/own.conf --yes --allow-downgrades "$@"; }
apt -qq update >&2`

const RESOLVE = `${UPDATE}\napt install --simulate -- "$@"`

/** It also takes this platform's dpkg-deb along, since decompressing is most of what an emulator would be slow at. */
const DOWNLOAD = `${UPDATE}
apt -qq install --download-only -- "$@"
mkdir -p ${DOWNLOADS}/lib ${DOWNLOADS}/bin; cp /tmp/archives/*.deb ${DOWNLOADS}; cd ${DOWNLOADS}
cp /usr/bin/dpkg-deb $(ldd /usr/bin/dpkg-deb | grep -o '/[^ ]*') lib
printf '#!/bin/sh\\nexec %s --library-path %s %s "$@"\\n' "$PWD"/lib/ld*.so* "$PWD/lib" "$PWD/lib/dpkg-deb" >bin/dpkg-deb
chmod +x bin/dpkg-deb`

const LEFTOVERS = [
  "/var/log/apt/* /var/log/dpkg.log /var/log/alternatives.log /var/log/fontconfig.log",
  "/var/cache/apt/*.bin /var/cache/ldconfig/aux-cache /var/cache/debconf/*-old /var/lib/dpkg/*-old",
].join(" ")

/** Its arguments are the packages that were asked for. As in Docker's own images, no package may start its daemon. */
const INSTALL = `${START}; export DEBIAN_FRONTEND=noninteractive PATH=${DOWNLOADS}/bin:/usr/sbin:/usr/bin:/sbin:/bin
printf '#clear DPkg::Pre-Install-Pkgs;\\nDPkg::Path "%s"; DPkg::Use-Pty "false"; DPkg::Options { "--force-unsafe-io"; "--force-confold"; };\\n' "$PATH" >/tmp/own.conf
echo 'Dir::Etc::sourcelist "/dev/null"; Dir::Etc::sourceparts "/dev/null"; APT::Get::List-Cleanup "false";' >>/tmp/own.conf
policy=/usr/sbin/policy-rc.d; if [ -e $policy ]; then policy=; else printf '#!/bin/sh\\nexit 101\\n' >$policy; chmod +x $policy; fi
apt-get -c /tmp/own.conf install --yes --allow-downgrades --no-install-recommends --mark-auto ${DOWNLOADS}/*.deb
[ $# = 0 ] || apt-mark -c /tmp/own.conf manual "$@"
rm -f $policy ${LEFTOVERS}
${FINISH}`

async function install({ base, target, names, native = base, caching }: Order): Promise<Container> {
  const own = recordsIn(await base.file(DATABASE).contents()).find((record) => record.get("Package") === "dpkg")
  const architecture = own?.get("Architecture") ?? target.debian
  const keyrings = ["etc/apt", "usr/share/keyrings"]
  const wanted = base.rootfs().filter({ include: [...keyrings, DATABASE.slice(1)] })
  // The target's own sources count, since Ubuntu has other servers for Arm.
  const run = (script: string, id: string, args: string[]) =>
    native
      .withMountedDirectory(TARGET, dag.directory().withDirectory(".", wanted))
      .withMountedTemp("/tmp")
      .with(withBuildFolder(caching, STATE, "apt", architecture))
      .withExec(["sh", "-ec", script, id, architecture, ...args])

  const plan = await run(RESOLVE, randomUUID(), names).stdout()
  const resolved = [...plan.matchAll(/^Inst ([^\s:]+)\S* (?:\[\S+\] )?\((\S+)/gm)].map(([, name = "", version]) => ({
    name,
    version,
  }))
  if (resolved.length === 0) return base
  const downloads = run(
    DOWNLOAD,
    caching.coldRun ?? "sh",
    resolved.map(({ name, version }) => `${name}=${version}`).sort(),
  )
  // For a virtual package, apt says which one it chose.
  const asked = [
    ...names.map((name) => name.split("=")[0]),
    ...[...plan.matchAll(/^Note, selecting '([^':]+)/gm)].map(([, name]) => name),
  ]
  const manual = resolved.map(({ name }) => name).filter((name) => asked.includes(name))
  return base
    .withMountedDirectory(DOWNLOADS, downloads.directory(DOWNLOADS))
    .withMountedTemp("/tmp")
    .withExec(["sh", "-ec", INSTALL, caching.coldRun ?? "sh", ...manual.sort()])
}

export const apt: SystemManager = {
  program: "/usr/bin/apt-get",
  database: DATABASE,
  install,
  packagesIn: (database, system) =>
    recordsIn(database)
      .filter((record) => record.get("Status")?.endsWith(" installed"))
      .map((record) => {
        const [name = "", version = "", arch = "", source] = ["Package", "Version", "Architecture", "Source"].map(
          (key) => record.get(key),
        )
        const upstream = source && { upstream: source.replace(/ \((.*)\)/, "@$1") }
        const qualifiers = { arch, distro: `${system.id}-${system.version}`, ...upstream }
        return { name, version, purl: purlOf("deb", `${system.id}/${name}`, version, qualifiers) }
      }),
}
