// The secrets that uv gets, and how a lock names a package whose address holds one.
import type { Container } from "@dagger.io/dagger"
import { quote } from "shlex"
import type { BuildResources } from "../../model/recipe.js"
import { variablesIn, withSecretVariables } from "../runtime/containers.js"
import { FORM_VARIABLE, hidingForms } from "../shared/logins.js"
import { withNetrc } from "../shared/secrets.js"
import { VENV_PYTHON } from "./interpreter.js"
import type { PythonProject } from "./project.js"

const HEADER_VARIABLE = /^UV_INDEX_\w+_(USERNAME|PASSWORD)$/
const ADDRESS_VARIABLE = /^UV_(DEFAULT_INDEX|INDEX|INDEX_URL|EXTRA_INDEX_URL)$/

export interface Logins {
  add(container: Container): Container
  /** Whether one of them is part of an address. */
  areInAddresses: boolean
}

export async function loginsFor({ requirements }: PythonProject, { secrets }: BuildResources): Promise<Logins> {
  const named = [...requirements.values()].flatMap(variablesIn)
  const isInAddress = (id: string) => ADDRESS_VARIABLE.test(id) || named.includes(id)
  const isWanted = (id: string) => HEADER_VARIABLE.test(id) || isInAddress(id)
  // A user's name is often a plain word, which the lock may hold for other reasons.
  const hiding = await hidingForms(secrets.filter(({ id }) => isWanted(id) && !id.endsWith("_USERNAME")))
  return {
    add: (container) => container.with(withNetrc(secrets)).with(withSecretVariables(secrets, isWanted)).with(hiding),
    areInAddresses: secrets.some(({ id }) => isInAddress(id)),
  }
}

/**
 * A lock passes through the engine's cache, so each form of a secret in it is replaced by its variable's name. The name
 * starts and ends as the form does, in an address's path or its login, so that the lock still holds valid addresses.
 */
const swap = (isHiding: boolean) => `
import os, re, sys
text = open(sys.argv[1], encoding="utf-8").read()
for name, form in sorted(os.environ.items()):
    if name.startswith("${FORM_VARIABLE}"):
        mark = re.match(r"\\w+://|/|", form)[0] + name.lower() + re.search(r"/?$", form)[0]
        text = text.replace(${isHiding ? "form, mark" : "mark, form"})
open(sys.argv[1], "w", encoding="utf-8").write(text)`

/** For a command that prints a lock. */
export function printingHiddenLock(command: string[]): string[] {
  const script = `"$@" >/tmp/lock; ${VENV_PYTHON} -IBc ${quote(swap(true))} /tmp/lock; cat /tmp/lock`
  return ["sh", "-ec", script, "sh", ...command]
}

/** For a command that reads such a lock. It is whole only while the step runs. */
export function readingHiddenLock(path: string, command: string[]): string[] {
  const script = `lock=$1; shift; trap 'rm "$lock"' EXIT; ${VENV_PYTHON} -IBc ${quote(swap(false))} "$lock"; "$@"`
  return ["sh", "-ec", script, "sh", path, ...command]
}
