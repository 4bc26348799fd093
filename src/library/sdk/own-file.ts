/**
 * One file of the installed SDK. It is the same module that the whole SDK imports, so the caller's `dag` is ours too.
 * Undefined where the SDK is laid out in another way, as inside a Dagger module.
 */
export async function sdkFile<Exports>(path: string): Promise<Exports | undefined> {
  try {
    return await import(new URL(path, import.meta.resolve("@dagger.io/dagger")).href)
  } catch {
    return undefined
  }
}
