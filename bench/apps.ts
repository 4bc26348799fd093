// An edit of a Next.js and a Django app, each as its generator makes it, beside the Dockerfile that its docs give.
import { randomUUID } from "node:crypto"
import { appendFileSync, mkdirSync } from "node:fs"
import { join } from "node:path"
import { pythonProgram } from "../scripts/outside-tools.js"
import { besideBuildkit, type Contest, pushBase } from "./beside-buildkit.js"
import { execute, ratios, spread } from "./measure.js"
import { write } from "./project.js"
import type { Table } from "./scenarios.js"
import type { Bench } from "./workloads.js"

type App = (bench: Bench, folder: string) => Promise<Omit<Contest, "architectures">>

const nextApp: App = async (bench, folder) => {
  const base = await pushBase(bench, "node")
  const options = ["--yes", "--skip-install", "--disable-git", "--no-linter", "--no-tailwind"]
  await execute({
    command: ["npx", "--yes", "create-next-app@16.4.3", folder, ...options],
    env: { NEXT_TELEMETRY_DISABLED: "1" },
  })
  await execute({ command: ["npm", "install", "--package-lock-only", "--no-audit"], cwd: folder })
  // The starter's own layout fetches fonts from Google.
  write(
    join(folder, "app/layout.tsx"),
    "export default ({ children }: LayoutProps<'/'>) => <html><body>{children}</body></html>",
  )
  write(join(folder, "next.config.ts"), 'export default { output: "standalone" }')
  write(
    join(folder, "omniarch.yaml"),
    "node: { command: [node, .next/standalone/server.js], env: { NEXT_TELEMETRY_DISABLED: 1 } }",
  )
  const dockerfile = `FROM ${base} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --no-audit
COPY . .
RUN NEXT_TELEMETRY_DISABLED=1 npm run build
FROM ${base}
WORKDIR /app
COPY --from=build /app/public public
COPY --from=build /app/.next/standalone .
COPY --from=build /app/.next/static .next/static
CMD ["node", "server.js"]`
  async function change() {
    const text = randomUUID()
    write(join(folder, "app/page.tsx"), `export default () => <p>${text}</p>`)
    return { path: "*/server/app/index.html", text }
  }
  return { name: "next", folder, dockerfile, change, ourFlags: [`--base=${base}`] }
}

const djangoApp: App = async (bench, folder) => {
  const base = await pushBase(bench, "python")
  mkdirSync(folder, { recursive: true })
  await execute({ command: [await pythonProgram("django==5.2.7", "django-admin"), "startproject", "mysite", folder] })
  appendFileSync(join(folder, "mysite/settings.py"), 'STATIC_ROOT = BASE_DIR / "staticfiles"\n')
  write(join(folder, "requirements.txt"), "django==5.2.7\ngunicorn==23.0.0\nwhitenoise==6.11.0\ntzdata==2025.2\n")
  const dockerfile = `FROM ${base}
WORKDIR /app
COPY requirements.txt .
RUN pip install --break-system-packages --no-cache-dir -r requirements.txt
COPY . .
RUN python manage.py collectstatic --noinput
CMD ["gunicorn", "mysite.wsgi"]`
  async function change() {
    const text = randomUUID()
    appendFileSync(join(folder, "mysite/urls.py"), `# ${text}\n`)
    return { path: "*/mysite/urls.py", text }
  }
  return { name: "django", folder, dockerfile, change, ourFlags: [`--base=${base}`] }
}

const measured = (name: string, app: App) => (bench: Bench, rounds: number) =>
  besideBuildkit(bench, name, async (run, home): Promise<Table> => {
    const contest = await app(bench, join(home, "app"))
    const table = [
      [
        "An edit",
        "omniarch",
        "Dockerfile, BuildKit and QEMU",
        "theirs ÷ ours",
        "Layers above the base, ours and theirs",
      ],
    ]
    for (const architectures of [["amd64"], ["amd64", "arm64"]]) {
      const { ours, theirs, megabytes } = await run({ ...contest, architectures }, rounds)
      const sizes = `${megabytes.map((size) => size.toFixed(1)).join(" and ")} MB`
      table.push([
        `${name}, ${architectures.join(" and ")}`,
        spread(ours, " s"),
        spread(theirs, " s"),
        spread(ratios(theirs, ours), "×"),
        sizes,
      ])
      console.error(table.at(-1)?.join(" | "))
    }
    return table
  })

export const next = measured("next", nextApp)
export const django = measured("django", djangoApp)
