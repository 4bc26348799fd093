// Answers queries. An object is a handle to a lazy value; the same call on the same object gives the same handle.
import { getArgumentValues } from "graphql/execution/values.js"
import type { FieldNode, SelectionSetNode } from "graphql/language/ast.js"
import { parse } from "graphql/language/parser.js"
import { type GraphQLField, type GraphQLObjectType, getNamedType, isObjectType } from "graphql/type/definition.js"
import { codeOf, unsupported } from "../errors.js"
import { uniqueName } from "../hash.js"
import { type Lazy, lazy, remember } from "../lazy.js"
import type { Session } from "../session.js"
import { resolvers, schema } from "./schema.js"

interface Handle {
  id: string
  type: GraphQLObjectType
  value: Lazy<unknown>
}

type Arguments = Record<string, unknown>

export class Executor {
  /** Keeps another session's ids from meaning something here. */
  private readonly prefix = uniqueName().slice(0, 6)
  private readonly byId = new Map<string, Handle>()
  private readonly byCall = new Map<string, Handle>()
  private readonly root = this.newHandle(schema.getQueryType() as GraphQLObjectType, async () => undefined)

  constructor(private readonly session: Session) {}

  async respond(query: string | Promise<string>) {
    try {
      return { data: await this.execute(await query) }
    } catch (error) {
      const { message = String(error), extensions } = error as { message?: string; extensions?: object }
      const isFull = ["ENOSPC", "EDQUOT"].includes(codeOf(error) ?? "")
      const remedy = `\nThe disk is full. Free some space; \`omniarch prune\` empties the cache in ${this.session.store.cacheDir}.`
      return { data: null, errors: [{ message: isFull ? message + remedy : message, extensions }] }
    }
  }

  private execute(query: string): Promise<unknown> {
    const [operation, ...others] = parse(query, { noLocation: true }).definitions
    if (operation?.kind !== "OperationDefinition" || operation.operation !== "query" || others.length > 0) {
      throw unsupported("anything but one query a request")
    }
    if (operation.variableDefinitions?.length) throw unsupported("GraphQL variables")
    return this.select(this.root, operation.selectionSet)
  }

  private async select(self: Handle, selections: SelectionSetNode | undefined): Promise<object> {
    if (!selections) throw new Error(`A ${self.type.name} needs a selection of fields.`)
    const parts = selections.selections.map(async (node) => {
      if (node.kind === "Field") return { [(node.alias ?? node.name).value]: await this.field(self, node) }
      if (node.kind !== "InlineFragment") throw unsupported("named fragments")
      return node.typeCondition?.name.value === self.type.name ? this.select(self, node.selectionSet) : {}
    })
    return Object.assign({}, ...(await Promise.all(parts)))
  }

  private async field(self: Handle, node: FieldNode): Promise<unknown> {
    const name = `${self.type.name}.${node.name.value}`
    if (node.name.value === "id") return self.id
    const field = self.type.getFields()[node.name.value]
    const resolve = resolvers.get(name)
    if (!field || !resolve) throw unsupported(name)
    const unknown = node.arguments?.find((given) => !field.args.some((known) => known.name === given.name.value))
    if (unknown) throw unsupported(`the argument ${unknown.name.value} of ${name}`)

    const given = getArgumentValues(field, node)
    if (name === "Query.node") return this.select(this.find(given.id), node.selectionSet)
    const args = this.withObjects(field, given)
    const compute = async () => {
      return resolve((await self.value()) as never, args as never, this.session)
    }
    const type = getNamedType(field.type)

    // Fields such as `sync` do their work, and answer with the object.
    if (type.name === "ID") {
      const value = await compute()
      return value === undefined ? self.id : this.newHandle(self.type, async () => value).id
    }
    if (!isObjectType(type)) return (await compute()) ?? null
    if (type !== field.type) {
      const items = ((await compute()) as unknown[]).map((item) => this.newHandle(type, async () => item))
      return Promise.all(items.map((item) => this.select(item, node.selectionSet)))
    }
    const create = () => this.newHandle(type, lazy(compute))
    const handle = given.noCache ? create() : remember(this.byCall, self.id + name + JSON.stringify(given), create)
    // A fresh stack for each link of a long chain.
    await undefined
    return this.select(handle, node.selectionSet)
  }

  private withObjects(field: GraphQLField<unknown, unknown>, given: Arguments): Arguments {
    const args = { ...given }
    for (const { name, type } of field.args) {
      const expected = getNamedType(type).name
      const value = given[name]
      if (!expected.endsWith("ID") || value === undefined || value === null) continue
      const load = (id: unknown) => {
        const handle = this.find(id)
        if (`${handle.type.name}ID` !== expected) throw new Error(`${name}: expected ${expected}, got ${handle.type}ID`)
        return handle.value
      }
      args[name] = Array.isArray(value) ? value.map(load) : load(value)
    }
    return args
  }

  private find(id: unknown): Handle {
    const handle = this.byId.get(String(id))
    if (!handle) throw new Error(`${JSON.stringify(id)} is not the id of an object in this session.`)
    return handle
  }

  private newHandle(type: GraphQLObjectType, value: Lazy<unknown>): Handle {
    const handle = { id: `${this.prefix}-${this.byId.size}`, type, value }
    this.byId.set(handle.id, handle)
    return handle
  }
}
