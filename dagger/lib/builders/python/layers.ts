// Trees that start at the image's root, and the layers with byte code that are made of them.

import { type Directory, dag } from "@dagger.io/dagger"
import { LAYER, sealed } from "../runtime/image.js"
import { APP } from "../runtime/source.js"
import type { Job } from "./install.js"
import { emptyEnvironment, VENV } from "./interpreter.js"

export function dependencyTree({ interpreter }: Job, dependencies: Directory): Directory {
  return dag.directory().withDirectory(VENV, emptyEnvironment(interpreter)).withDirectory(VENV, dependencies)
}

export function compiledLayer(job: Job, tree: Directory): Directory {
  return sealed(job.toolchain.container, tree, compileAll(job))
}

/** Python finds a package in /app before its installed copy, so it gets the files that only a build makes, such as _version.py. */
const COMPLETE_COPIES = `import pathlib, shutil
for site in pathlib.Path("${LAYER}${VENV}").glob("lib/*/site-packages"):
    for file in site.glob("*/**/*") if pathlib.Path("${LAYER}${APP}").is_dir() else []:
        copy = "${LAYER}${APP}" / file.relative_to(site)
        if file.is_file() and copy.parent.is_dir() and not copy.exists() and not copy.is_symlink(): shutil.copy(file, copy)`

/**
 * Byte code is the same on every processor. It is checked by its source's hash, since a layer's times are set later.
 * Some packages hold templates that are not valid Python, so a file that does not compile is passed over, as pip does.
 */
function compileAll({ toolchain }: Job): string {
  const code = `${COMPLETE_COPIES}
import compileall, py_compile; compileall.compile_dir("${LAYER}", quiet=2, stripdir="${LAYER}", prependdir="/", invalidation_mode=py_compile.PycInvalidationMode.CHECKED_HASH)`
  return `PYTHONHASHSEED=0 PYTHONOPTIMIZE= PYTHONPYCACHEPREFIX= ${toolchain.interpreter.path} -W ignore -c '${code}'`
}
