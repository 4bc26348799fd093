// What the kernel's own files, as the supervisor sends them, say of a running container.

export interface Facts {
  /** TCP ports that something listens on. */
  ports: { port: number; isLocal: boolean }[]
  /** It changes whenever a program uses the processor. */
  ticks: number
}

const LISTENING = /^\s*\d+: ([0-9A-F]+):([0-9A-F]{4}) [0-9A-F:]+ 0A /gm
/** 127.0.0.1 and ::1, in either byte order. */
const LOOPBACK = /(0100007F|7F000001)$|^0{24}(01000000|00000001)$/
const PROCESS = /^\d+ \((.*)\) (.*)/gm

export function factsIn(text: string): Facts {
  const ports = [...text.matchAll(LISTENING)].map(([, address = "", port = ""]) => ({
    port: Number.parseInt(port, 16),
    isLocal: LOOPBACK.test(address),
  }))
  const ticks = [...text.matchAll(PROCESS)]
    .filter(([, name]) => name !== "supervisor")
    .flatMap(([, , fields = ""]) => fields.split(" ").slice(11, 15))
    .reduce((sum, field) => sum + Number(field), 0)
  return { ports, ticks }
}
