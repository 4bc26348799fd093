// Stands in for graphql-request in the command's bundle, with the little of it that the generated client uses.
import { Agent, type IncomingMessage, request } from "node:http"
import { globalConnection } from "../../../node_modules/@dagger.io/dagger/dist/src/common/graphql/connection.js"
import type { Session } from "../../library/session.js"

interface Response {
  data?: unknown
  errors?: { message: string }[]
}

export class ClientError extends Error {
  constructor(readonly response: Response) {
    super(response.errors?.[0]?.message)
  }
}

export function gql(_: TemplateStringsArray, query: string): string {
  return query
}

/** Connects the global client, `dag`. Requests wait for the session, so the engine may still be starting. */
export function connectTo(session: Promise<Session>): void {
  const agent = new Agent({ keepAlive: true })
  const headers = { "content-type": "application/json" }

  async function post(query: string): Promise<Response> {
    const { port, token } = await session
    const options = { host: "127.0.0.1", port, path: "/query", method: "POST", auth: `${token}:`, headers, agent }
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request(options, resolve).on("error", reject).end(JSON.stringify({ query }))
    })
    let body = ""
    for await (const chunk of response.setEncoding("utf8")) body += chunk
    if (body.startsWith("{")) return JSON.parse(body)
    throw new Error(`it answered ${response.statusCode} ${response.statusMessage}`)
  }

  async function ask(query: string): Promise<Response> {
    const direct = (await session).query
    if (direct) return direct(query) as Promise<Response>
    return post(query).catch((error: Error) => {
      throw new Error(`The engine is not answering (${error.message}). Run the command again.`)
    })
  }

  const client = {
    async request(query: string) {
      const response = await ask(query).catch(({ message }: Error): Response => ({ errors: [{ message }] }))
      if (response.errors?.length) throw new ClientError(response)
      return response.data
    },
  }
  globalConnection.setGQLClient(client as Parameters<typeof globalConnection.setGQLClient>[0])
}
