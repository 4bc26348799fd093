import type { Directory } from "@dagger.io/dagger"
import { isExecFailure } from "../../model/errors.js"

/**
 * Compiles the narrowed source, so that unrelated edits cost nothing. But a link or a macro can lead a compiler to any
 * file, so only a failure with the whole source counts.
 */
export async function narrowedOrWhole<Result>(
  narrowed: Directory,
  whole: Directory,
  compile: (source: Directory) => Promise<Result>,
): Promise<Result> {
  try {
    return await compile(narrowed)
  } catch (error) {
    const lacksFile = isExecFailure(error) && MISSING.test(error.stdout + error.stderr)
    if (!lacksFile || (await narrowed.digest()) === (await whole.digest())) throw error
    return compile(whole)
  }
}

const MISSING =
  /no such file|not found|cannot find|couldn't read|no (matching|Go) files|no required module|does not (exist|contain)|is not in |left out|NotFound/i
