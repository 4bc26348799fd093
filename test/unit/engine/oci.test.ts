import { expect, test } from "vitest"
import { bestMatch, formatPlatform, parsePlatform } from "../../../src/engine/oci/platform.js"
import { readFailure } from "../../../src/engine/oci/registry/failures.js"
import { isLoopback } from "../../../src/engine/oci/registry/loopback.js"
import { formatReference, parseReference } from "../../../src/engine/oci/registry/reference.js"

test.each([
  ["linux/arm64", "linux/arm/v7 linux/arm64/v8", "linux/arm64/v8"],
  ["linux/arm64/v8.2", "linux/arm64/v9 linux/arm64", "linux/arm64"],
  ["linux/arm/v7", "linux/arm/v5 linux/arm/v6 linux/arm64", "linux/arm/v6"],
  ["linux/arm/v6", "linux/arm linux/arm/v7", undefined],
  ["linux/amd64", "linux/amd64/v3 unknown/unknown linux/386", "linux/386"],
  ["linux/amd64/v3", "linux/amd64 linux/amd64/v2", "linux/amd64/v2"],
  ["windows/amd64", "linux/amd64", undefined],
])("%s takes from %s: %s", (wanted, offered, expected) => {
  const items = offered.split(" ").map((text) => ({ platform: parsePlatform(text) }))
  const found = bestMatch(items, parsePlatform(wanted))
  expect(found && formatPlatform(found.platform)).toBe(expected)
})

test.each([
  ["alpine", "docker.io/library/alpine:latest"],
  ["index.docker.io/acme/app:1", "docker.io/acme/app:1"],
  ["localhost/app", "localhost/app:latest"],
  ["[::1]:5000/a/b__c:v1", "[::1]:5000/a/b__c:v1"],
])("the address %s is %s", (address, full) => expect(formatReference(parseReference(address))).toBe(full))

test.each(["", "ghcr.io/Acme/app", "app:", "--debug", "a.io/../b", "app@sha256:12"])(
  "the address %j is refused",
  (address) => expect(() => parseReference(address)).toThrow("invalid reference format"),
)

test("only this machine's own names count as loopback", () => {
  const own = ["localhost", "localhost:5000", "127.0.0.2:80", "[::1]:5000"]
  expect([...own, "localhost.acme.dev", "127.0.0.1.acme.dev:80", "10.0.0.1"].filter(isLoopback)).toEqual(own)
})

const READING = "reading manifest v1 in r.io/a/b"

test.each([
  [`${READING}: manifest unknown`, 404],
  [`${READING}: repository name not known to registry`, 404],
  [`${READING}: name unknown: The repository with name 'a/b' does not exist`, 404],
  [`${READING}: unknown: artifact a/b:v1 not found`, 404],
  [`${READING}: StatusCode: 404, "<html>"`, 404],
  [`${READING}: requested access to the resource is denied`, 403],
  [`${READING}: denied`, 403],
  [`${READING}: authentication required`, 401],
  [`${READING}: toomanyrequests: You have reached your pull rate limit`, 429],
  [
    `(Mirrors also failed: [m.io/a/b:v1: reading manifest v1 in m.io/a/b: manifest unknown]): r.io/a/b:v1: ${READING}: received unexpected HTTP status: 502 Bad Gateway`,
    502,
  ],
  ["Requesting bearer token: received unexpected HTTP status: 404 Not Found", undefined],
  ['getting username and password: exec: "docker-credential-x": executable file not found in $PATH', undefined],
  ["getting username and password: open /home/a/.docker/config.json: permission denied", undefined],
])("skopeo's %j means %s", (text, status) =>
  expect(readFailure(text, parseReference("r.io/a/b:v1")).status).toBe(status),
)
