// An ordinary Vitest suite. It knows the server only by SITE_URL.
import { expect, test } from "vitest"

const textAt = async (path: string) => (await fetch(`${process.env.SITE_URL}${path}`)).text()

test("the page loads its script", async () => {
  expect(await textAt("/")).toContain('src="clock.js"')
  expect(await textAt("/clock.js")).toContain("toLocaleTimeString")
})
