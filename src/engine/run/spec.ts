// The OCI runtime configuration that runc is given.
import type { Owner } from "../tree/nodes.js"

export interface RuntimeMount {
  destination: string
  type: string
  source: string
  options: string[]
}

export interface ProcessSpec {
  args: string[]
  env: string[]
  cwd: string
  terminal?: boolean
  user: Owner & { additionalGids: number[] }
}

/** Docker's default set, without raw sockets where the network is the host's. */
const CAPABILITIES =
  "AUDIT_WRITE CHOWN DAC_OVERRIDE FOWNER FSETID KILL MKNOD NET_BIND_SERVICE SETFCAP SETGID SETPCAP SETUID SYS_CHROOT"

/** What Docker's profile refuses and no missing capability already does. Its long allow-list is slow to compile. */
const REFUSED_CALLS =
  "add_key bpf io_uring_enter io_uring_register io_uring_setup keyctl perf_event_open request_key setns unshare userfaultfd"

const MASKED = "acpi asound kcore keys latency_stats sched_debug scsi timer_list timer_stats"
const READ_ONLY = "bus fs irq sys sysrq-trigger"

/** The other instruction sets that a kernel runs without an emulator. */
const ARCHITECTURES: Record<string, string[]> = {
  x64: ["SCMP_ARCH_X86_64", "SCMP_ARCH_X86"],
  arm64: ["SCMP_ARCH_AARCH64", "SCMP_ARCH_ARM"],
}

export function bind(source: string, destination: string, ...options: string[]): RuntimeMount {
  return { destination, type: "bind", source, options: ["rbind", ...options] }
}

export function special(type: string, destination: string, options: string): RuntimeMount {
  return { destination, type, source: type, options: options.split(",") }
}

function systemMounts(mayMountSys: boolean): RuntimeMount[] {
  return [
    special("proc", "/proc", "nosuid,noexec,nodev"),
    special("tmpfs", "/dev", "nosuid,strictatime,mode=755,size=65536k"),
    special("devpts", "/dev/pts", "nosuid,noexec,newinstance,ptmxmode=0666,mode=0620"),
    special("tmpfs", "/dev/shm", "nosuid,noexec,nodev,mode=1777"),
    mayMountSys
      ? special("sysfs", "/sys", "nosuid,noexec,nodev,ro")
      : bind("/sys", "/sys", "nosuid", "noexec", "nodev", "ro"),
  ]
}

interface SpecOptions {
  process: ProcessSpec
  root: string
  hostname: string
  mounts: RuntimeMount[]
  ownNetwork: boolean
  rootless: boolean
}

export function runtimeSpec({ process: main, root, hostname, mounts, ownNetwork, rootless }: SpecOptions) {
  const granted = [...CAPABILITIES.split(" "), ...(ownNetwork ? ["NET_RAW"] : [])].map((name) => `CAP_${name}`)
  const held = main.user.uid === 0 ? granted : []
  const inProc = (names: string) => names.split(" ").map((name) => `/proc/${name}`)
  return {
    ociVersion: "1.0.2",
    process: { ...main, capabilities: { bounding: granted, effective: held, permitted: held } },
    root: { path: root },
    hostname,
    mounts: [...systemMounts(ownNetwork || !rootless), ...mounts],
    linux: {
      namespaces: ["pid", "ipc", "uts", "mount"].map((type) => ({ type })),
      // runc adds the harmless devices, such as /dev/null. A user namespace cannot make others at all.
      resources: rootless ? undefined : { devices: [{ allow: false, access: "rwm" }] },
      maskedPaths: [...inProc(MASKED), "/sys/firmware"],
      readonlyPaths: inProc(READ_ONLY),
      seccomp: {
        defaultAction: "SCMP_ACT_ALLOW",
        architectures: ARCHITECTURES[process.arch],
        syscalls: [{ names: REFUSED_CALLS.split(" "), action: "SCMP_ACT_ERRNO" }],
      },
    },
  }
}
