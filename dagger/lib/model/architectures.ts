/** One processor family, in the spelling of each tool that has to name it. */
export interface Architecture {
  /** As people know it, for messages. */
  title: string
  rust?: string
  zig: string
  gnu: string
  qemu: string
  debian: string
  /** What package.json's `cpu` calls it. */
  npm: string
  /** Docker Hub's per-architecture namespace. */
  hub: string
  elf: { machine: number; bits: 32 | 64; littleEndian: boolean }
  /** The variants that a platform may name, and the variable through which Go takes one. */
  variants?: { pattern: RegExp; go: string }
}

const little = (machine: number, bits: 32 | 64) => ({ machine, bits, littleEndian: true })

export const ARCHITECTURES = {
  amd64: {
    title: "x86-64",
    rust: "x86_64-unknown-linux-musl",
    zig: "x86_64-linux-musl",
    gnu: "x86_64-linux-gnu",
    qemu: "x86_64",
    debian: "amd64",
    npm: "x64",
    hub: "amd64",
    elf: little(62, 64),
    variants: { pattern: /^v[2-4]$/, go: "GOAMD64" },
  },
  "386": {
    title: "32-bit x86",
    rust: "i686-unknown-linux-musl",
    zig: "x86-linux-musl",
    gnu: "i686-linux-gnu",
    qemu: "i386",
    debian: "i386",
    npm: "ia32",
    hub: "i386",
    elf: little(3, 32),
  },
  arm64: {
    title: "AArch64",
    rust: "aarch64-unknown-linux-musl",
    zig: "aarch64-linux-musl",
    gnu: "aarch64-linux-gnu",
    qemu: "aarch64",
    debian: "arm64",
    npm: "arm64",
    hub: "arm64v8",
    elf: little(183, 64),
    variants: { pattern: /^v(8\.[1-9]|9(\.[1-5])?)$/, go: "GOARM64" },
  },
  arm: {
    title: "32-bit ARM",
    rust: "armv7-unknown-linux-musleabihf",
    zig: "arm-linux-musleabihf",
    gnu: "arm-linux-gnueabihf",
    qemu: "arm",
    debian: "armhf",
    npm: "arm",
    hub: "arm32v7",
    elf: little(40, 32),
    variants: { pattern: /^v[5-7]$/, go: "GOARM" },
  },
  ppc64le: {
    title: "little-endian PowerPC",
    rust: "powerpc64le-unknown-linux-musl",
    zig: "powerpc64le-linux-musl",
    gnu: "powerpc64le-linux-gnu",
    qemu: "ppc64le",
    debian: "ppc64el",
    npm: "ppc64",
    hub: "ppc64le",
    elf: little(21, 64),
    variants: { pattern: /^power(8|9|10)$/, go: "GOPPC64" },
  },
  s390x: {
    title: "IBM Z",
    rust: "s390x-unknown-linux-gnu",
    zig: "s390x-linux-musl",
    gnu: "s390x-linux-gnu",
    qemu: "s390x",
    debian: "s390x",
    npm: "s390x",
    hub: "s390x",
    elf: { machine: 22, bits: 64, littleEndian: false },
  },
  riscv64: {
    title: "RISC-V",
    rust: "riscv64gc-unknown-linux-musl",
    zig: "riscv64-linux-musl",
    gnu: "riscv64-linux-gnu",
    qemu: "riscv64",
    debian: "riscv64",
    npm: "riscv64",
    hub: "riscv64",
    elf: little(243, 64),
    variants: { pattern: /^rva2[023]u64$/, go: "GORISCV64" },
  },
  loong64: {
    title: "LoongArch",
    rust: "loongarch64-unknown-linux-musl",
    zig: "loongarch64-linux-musl",
    gnu: "loongarch64-linux-gnu",
    qemu: "loongarch64",
    debian: "loong64",
    npm: "loong64",
    hub: "loong64",
    elf: little(258, 64),
  },
  mips64le: {
    title: "little-endian MIPS",
    zig: "mips64el-linux-gnuabi64",
    gnu: "mips64el-linux-gnuabi64",
    qemu: "mips64el",
    debian: "mips64el",
    npm: "mips64el",
    hub: "mips64le",
    elf: little(8, 64),
  },
} satisfies Record<string, Architecture>

export type ArchitectureName = keyof typeof ARCHITECTURES

/** The spellings that differ from those of the architecture's usual Linux platform. */
export const OTHER_SPELLINGS: Record<string, Partial<Architecture>> = {
  "linux/arm/v6": { rust: "arm-unknown-linux-musleabihf", gnu: "arm-linux-gnueabi", debian: "armel", hub: "arm32v6" },
  "linux/arm/v5": {
    rust: "armv5te-unknown-linux-musleabi",
    zig: "arm-linux-musleabi",
    gnu: "arm-linux-gnueabi",
    debian: "armel",
    hub: "arm32v5",
  },
  "darwin/amd64": { rust: "x86_64-apple-darwin", zig: "x86_64-macos", gnu: "x86_64-apple-darwin" },
  "darwin/arm64": { rust: "aarch64-apple-darwin", zig: "aarch64-macos", gnu: "aarch64-apple-darwin" },
  "windows/amd64": { rust: "x86_64-pc-windows-gnu", zig: "x86_64-windows-gnu", gnu: "x86_64-w64-mingw32" },
  "windows/386": { rust: "i686-pc-windows-gnu", zig: "x86-windows-gnu", gnu: "i686-w64-mingw32" },
  "windows/arm64": { rust: "aarch64-pc-windows-gnullvm", zig: "aarch64-windows-gnu", gnu: "aarch64-w64-mingw32" },
}
