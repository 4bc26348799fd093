// The command of a web application: its framework says where the application is, and its dependencies which server runs it.
import type { SourceFiles } from "../../../model/source/source-files.js"
import { parseStart, type Start } from "../../runtime/command.js"
import { fastapi, flask } from "./app-object.js"
import { django } from "./django.js"
import type { WebApp } from "./framework.js"

/** To add a framework, write its file and list it here. */
export const FRAMEWORKS = [django, fastapi, flask]

const PORT = 8000
const AT = `\${PORT:-${PORT}}`

/** In the order in which they are tried. `added` is what to install for a project that has no server. */
const SERVERS = [
  {
    name: "gunicorn",
    protocol: "wsgi",
    words: (app: string) => [`--bind=0.0.0.0:${AT}`, app],
    added: ["gunicorn==23.0.0", "packaging==25.0"],
  },
  {
    name: "uvicorn",
    protocol: "asgi",
    words: (app: string) => ["--host=0.0.0.0", `--port=${AT}`, ...app.replace(/(.*)\(\)$/, "--factory $1").split(" ")],
    added: ["uvicorn==0.38.0", "click==8.1.8", "h11==0.16.0", "typing-extensions==4.15.0"],
  },
  { name: "daphne", protocol: "asgi", words: (app: string) => ["--bind=0.0.0.0", `--port=${AT}`, app] },
  { name: "hypercorn", protocol: "asgi", words: (app: string) => [`--bind=0.0.0.0:${AT}`, app] },
] as const

export interface WebStart extends Start {
  /** Exact requirements, the server's first, of which those that the project lacks are installed too. */
  added?: readonly string[]
}

/** `names` are the project's dependencies. */
export async function webStart(files: SourceFiles, folder: string, names: Set<string>): Promise<WebStart | undefined> {
  for (const framework of FRAMEWORKS.filter((one) => names.has(one.package))) {
    const app = await framework.findApp(files, folder)
    if (app) return startOf(app, names)
  }
  return undefined
}

function startOf(app: WebApp, names: Set<string>): WebStart | undefined {
  // Channels and the like are used through ASGI, also where gunicorn is there to manage the workers.
  const prefersAsgi = app.asgi && (names.has("daphne") || names.has("channels"))
  const able = SERVERS.filter(({ protocol }) => app[protocol] && (!prefersAsgi || protocol === "asgi"))
  const server = able.find(({ name }) => names.has(name)) ?? able[0]
  if (!server) return undefined
  const start = parseStart([server.name, ...server.words(app[server.protocol] ?? "")], app.origin)
  const env: Start["env"] = app.home ? { PYTHONPATH: `/app/${app.home}` } : {}
  return { ...start, env, server: { port: PORT }, added: "added" in server ? server.added : undefined }
}
