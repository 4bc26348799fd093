// Tells from a program's output whether the image itself is at fault, and not the lack of a database or a setting.
import { posix } from "node:path"

export interface Cause {
  /** The line that shows it. */
  line: string
  remedy: string
}

const LIBRARY =
  /error while loading shared libraries|cannot open shared object file|Error loading shared library|libpq library not found|no pq wrapper available|failed to find libmagic|cannot load library|GLIBC(XX)?_[\d.]+' not found/
const CODE =
  /Cannot find (module|package)|ModuleNotFoundError|ImportError|No module named|can't open file|Could not import module|Failed to find attribute|Attribute ".*" not found in module|ERR_REQUIRE_ESM|ERR_UNKNOWN_FILE_EXTENSION|ERR_UNSUPPORTED_DIR_IMPORT|ERR_PACKAGE_PATH_NOT_EXPORTED|ERR_DLOPEN_FAILED|invalid ELF header|^(Syntax|Indentation)Error(?!.*JSON)|(require|exports|module|__dirname) is not defined in ES module|Could not find a production build|did not initialize yet|could not locate the Query Engine|Could not find or load main class|NoClassDefFoundError/
/** Such files are mounted when the image is deployed. */
const SETTINGS_FILE = /['"][^'"]*(\.json|local_settings|secrets?)['"]/
const PROGRAM = /^(\S*sh|\S+\.sh|env): .*(not found|No such file or directory)$|^\S+: FileNotFound$/
const WRITE =
  /\b(EACCES|EROFS)\b.*\b(mkdir|mkdtemp|open|rename|unlink|rmdir|copyfile)\b|PermissionError: \[Errno 13\] Permission denied: |\b(mkdir|open|touch|can't create|cannot create)\b.*: [Pp]ermission denied|No usable temporary directory|unable to open database file|attempt to write a readonly database|SQLITE_(CANTOPEN|READONLY)/

/** `workdir` completes a relative path in the output. */
export function causeIn(output: string, workdir: string): Cause | undefined {
  const lines = output.split("\n").map((line) => line.trim())
  const found = (pattern: RegExp, remedy: (line: string) => string) => {
    const line = lines.find((one) => pattern.test(one) && !(pattern === CODE && SETTINGS_FILE.test(one)))
    return line === undefined ? undefined : { line, remedy: remedy(line) }
  }
  return (
    found(LIBRARY, () => "A shared library is missing. List its package under `container.packages`.") ??
    found(
      CODE,
      () =>
        "It cannot load its own code. Make a package a production dependency, and check that the build makes the file and that no `omit` or `exclude` names it.",
    ) ??
    found(
      PROGRAM,
      () => "A program is missing. Make it a production dependency, or list it under `container.packages`.",
    ) ??
    refusedWrite(output, workdir)
  )
}

export function refusedWrite(output: string, workdir: string): Cause | undefined {
  const line = output.split("\n").find((one) => WRITE.test(one))
  if (line === undefined) return undefined
  const path = (/['"‘]([^'"’\s]+)['"’]\s*(?:$|:|[\]{])/.exec(line) ?? /\s(\/[^\s:]+):/.exec(line))?.[1]
  const whole = path && posix.resolve("/", workdir, path)
  const folder = whole && (/mkdir|directory/.test(line) || !posix.extname(whole) ? whole : posix.dirname(whole))
  const example =
    folder && folder !== "/" && folder !== workdir ? `, as in [${folder}]` : ", and keep the program's data there"
  return {
    line: line.trim(),
    remedy: `Its user cannot write there. List a folder under \`container.writable\`${example}.`,
  }
}
