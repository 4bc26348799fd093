// The Go HTTP server that every tool builds.
import { mkdirSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"

const FILES_A_PACKAGE = 40
const HANDLERS_A_FILE = 5

const range = (length: number) => Array.from({ length }, (_, index) => index)

export function write(path: string, contents: string): void {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, contents)
}

function handler(name: string, seed: number): string {
  return `
func ${name}(w http.ResponseWriter, r *http.Request) {
	var request struct {
		Name  string \`json:"name"\`
		Count int    \`json:"count"\`
	}
	if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	total := 0
	for index, word := range strings.Fields(request.Name) {
		total += len(word) * (index + ${seed})
	}
	json.NewEncoder(w).Encode(map[string]any{"handler": "${name}", "total": total * request.Count})
}
`
}

/** About 3,800 lines of handlers a package. */
export function generateProject(root: string, packages: number): void {
  write(join(root, "go.mod"), "module example.com/server\n\ngo 1.22\n")
  for (const p of range(packages)) {
    for (const f of range(FILES_A_PACKAGE)) {
      const names = range(HANDLERS_A_FILE).map((h) => `handle${f}x${h}`)
      const routes = names.map((name) => `\thttp.HandleFunc("/p${p}/${name}", ${name})\n`).join("")
      const handlers = names.map((name, h) => handler(name, p * 100 + f * 10 + h)).join("")
      const header = `package p${p}\n\nimport (\n\t"encoding/json"\n\t"net/http"\n\t"strings"\n)\n`
      write(join(root, `internal/p${p}/f${f}.go`), `${header}\nfunc init() {\n${routes}}\n${handlers}`)
    }
  }
  const imports = range(packages).map((p) => `\t_ "example.com/server/internal/p${p}"\n`)
  const main =
    'func main() {\n\tversion := flag.Bool("version", false, "")\n\tflag.Parse()\n\tif *version {\n\t\treturn\n\t}\n\tlog.Fatal(http.ListenAndServe(":8080", nil))\n}\n'
  write(
    join(root, "main.go"),
    `package main\n\nimport (\n\t"flag"\n\t"log"\n\t"net/http"\n\n${imports.join("")})\n\n${main}`,
  )
}
