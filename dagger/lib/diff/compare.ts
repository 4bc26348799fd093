// What differs between two images of one platform.
import type { Container } from "@dagger.io/dagger"
import pMap from "p-map"
import { contentOf, type Listed, listFiles, totalOf } from "../image/listing.js"
import { configurationOf } from "../image/refile.js"
import { withLocalCopy } from "../model/source/local-copy.js"
import type { Difference, FileDifference, PlatformDiff } from "../model/values.js"
import { packagesIn } from "./packages.js"

interface Side {
  root: string
  files: Listed[]
}

export function compareImages(platform: string, from: Container, to: Container): Promise<PlatformDiff> {
  const opened = <Result>(image: Container, use: (side: Side) => Promise<Result>) =>
    withLocalCopy(image.rootfs(), async (root) => use({ root, files: await listFiles(root) }))
  return opened(from, (old) =>
    opened(to, async (now) => ({
      platform,
      size: { from: totalOf(old.files), to: totalOf(now.files) },
      config: differences(await settingsOf(from), await settingsOf(to)),
      packages: differences(await packagesIn(old.root, old.files), await packagesIn(now.root, now.files)),
      files: await fileDifferences(old, now),
    })),
  )
}

function differences(from: Map<string, string>, to: Map<string, string>): Difference[] {
  const names = [...new Set([...from.keys(), ...to.keys()])].sort()
  return names.map((name) => ({ name, from: from.get(name), to: to.get(name) })).filter((one) => one.from !== one.to)
}

/** Each variable and label is a setting of its own. */
async function settingsOf(image: Container): Promise<Map<string, string>> {
  const { Env, Labels, ArgsEscaped: _, ...rest } = await configurationOf(image)
  const variables = ((Env ?? []) as string[]).map((pair) => [
    `Env.${pair.split("=")[0]}`,
    pair.slice(pair.indexOf("=") + 1),
  ])
  const labels = Object.entries(Labels ?? {}).map(([name, value]) => [`Labels.${name}`, value])
  const others = Object.entries(rest).filter(([, value]) => value && JSON.stringify(value).length > 2)
  const all = [...variables, ...labels, ...others]
  return new Map(all.map(([name, value]) => [String(name), typeof value === "string" ? value : JSON.stringify(value)]))
}

async function fileDifferences(old: Side, now: Side): Promise<FileDifference[]> {
  const [before, after] = [old, now].map(({ files }) => new Map(files.map((file) => [file.path, file])))
  const compare = async (path: string): Promise<FileDifference[]> => {
    const [from, to] = [before?.get(path), after?.get(path)]
    const sizes = { from: from?.size ?? 0, to: to?.size ?? 0 }
    if (!from || !to) return path.endsWith("/") ? [] : [{ path, change: from ? "removed" : "added", ...sizes }]
    const isSame = from.mode === to.mode && (await contentOf(old.root, from)) === (await contentOf(now.root, to))
    return isSame ? [] : [{ path, change: "changed", ...sizes }]
  }
  const paths = new Set([...old.files, ...now.files].map(({ path }) => path))
  const growth = ({ from, to }: FileDifference) => Math.abs(to - from)
  return (await pMap(paths, compare, { concurrency: 8 })).flat().sort((a, b) => growth(b) - growth(a) || b.to - a.to)
}
