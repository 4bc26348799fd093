/** Far above real use. They exist so that a mistake is refused quickly and does not exhaust the machine. */
export const LIMITS = {
  settingsFileBytes: 1024 * 1024,
  sourceFileBytes: 64 * 1024 * 1024,
  yamlDepth: 64,
  yamlAliases: 1000,
  platforms: 64,
  /** Of a variable or a script, once all that it refers to is filled in. */
  expandedLength: 64 * 1024,
  /** How deeply such references may lie inside each other. */
  expansionDepth: 64,
  dockerfileInstructions: 2000,
}
