// As in Dagger's own clients, an object is a promise of work: nothing runs until a result is awaited.
import { callInLibrary } from "./calls.js"
import { inOptionNames } from "./option-names.js"

/** Chain from it, or await it to do its work now. */
export type Pending<Result> = Result & PromiseLike<Result>

type Evaluate = () => Promise<object>

export abstract class LazyObject {
  private readonly evaluate: Evaluate

  /** The work is done once, however many results are asked for. */
  constructor(evaluate: Evaluate) {
    let work: Promise<object> | undefined
    this.evaluate = () => {
      work ??= evaluate()
      return work
    }
  }

  /** The object's name in the module. */
  protected abstract readonly typeName: string

  protected async call<Result>(name: string, given: Record<string, unknown>): Promise<Result> {
    return (await inOptionNames(async () => callInLibrary(await this.evaluate(), this.typeName, name, given))) as Result
  }

  /** The module's own object. */
  static resultOf(lazy: LazyObject): Promise<object> {
    return lazy.evaluate()
  }

  protected chain<Result extends LazyObject>(
    Type: new (evaluate: Evaluate) => Result,
    name: string,
    given: Record<string, unknown>,
  ): Pending<Result> {
    const result = new Type(() => this.call(name, given))
    const then: PromiseLike<Result>["then"] = (use, fail) =>
      result
        .evaluate()
        .then(() => result)
        .then(use, fail)
    // A twin, because a promise cannot resolve to something that has a `then`.
    return Object.assign(Object.create(result), { then })
  }
}
