// The recipe of a program or a container that the caller made.
import type { Container, File } from "@dagger.io/dagger"
import type { Recipe } from "../model/recipe.js"

const wrongArchitectureRemedy = () => "Compile it for this platform. `targets` has each tool's name for it."

/** For planning, before anything is given. `detected` is the recipe of a builder that knows the source too. */
export function awaitedRecipe(detected?: Pick<Recipe, "name" | "platforms">): Recipe {
  const build = () => Promise.reject(new Error("No program was given for this platform."))
  const { name = "app", platforms } = detected ?? {}
  return { kind: "binary", name, platforms, toolchain: {}, wrongArchitectureRemedy, build }
}

export function givenBinary(name: string, binary: File): Recipe {
  return { kind: "binary", name, toolchain: {}, wrongArchitectureRemedy, build: async () => ({ binary }) }
}

export function givenImage(name: string, image: Container, base: string | undefined): Recipe {
  const build = async () => ({ image, base })
  return { kind: "image", name, ownLabels: () => [], runsOnTarget: false, wrongArchitectureRemedy, build }
}
