/** node:http, Fastify and fetch: a bounded raw body in, a reply out. */

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { type Body, type HeadersLike, isBody } from "./input.js";
import type { Reply } from "./reply.js";
import type { RequestContext } from "./verifier.js";

export type Handle = (body: Body, headers: HeadersLike, context: RequestContext) => Promise<Reply>;

/** As much of Fastify as the plugin uses. */
export interface FastifyLike {
  removeAllContentTypeParsers(): void;
  addContentTypeParser(
    type: string,
    parser: (request: unknown, body: unknown, done: (error: null) => void) => void,
  ): void;
  all(
    url: string,
    handler: (
      request: { raw: IncomingMessage },
      reply: { raw: ServerResponse; hijack(): void },
    ) => unknown,
  ): unknown;
}

async function read(chunks: AsyncIterable<Uint8Array> | null, limit: number): Promise<Buffer> {
  const body: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks ?? []) {
    body.push(chunk);
    length += chunk.length;
    if (length >= limit) break;
  }
  return Buffer.concat(body, Math.min(length, limit));
}

function queryOf(url = ""): string {
  return url.includes("?") ? url.slice(url.indexOf("?") + 1) : "";
}

/** A TCP socket that has closed, or a host's stand-in, also has no address, and is not `unix`. */
function peerOf(socket: Socket): string | undefined {
  if (socket.remoteAddress) return socket.remoteAddress;
  const isOpen = "server" in socket && socket.pending === false;
  return isOpen && socket.localAddress === undefined ? "unix" : undefined;
}

export async function serveNode(
  handle: Handle,
  limit: number,
  request: IncomingMessage & { body?: unknown; rawBody?: unknown },
  response: ServerResponse,
): Promise<void> {
  const context = { query: queryOf(request.url), remoteAddr: peerOf(request.socket) };
  // What a host has read is in `rawBody` or `body`. If it is parsed, `verify` explains the mistake.
  const consumed = request.readableDidRead || isBody(request.body);
  const body = consumed
    ? ((isBody(request.rawBody) ? request.rawBody : request.body) as Body)
    : await read(request.iterator({ destroyOnReturn: false }), limit);
  const reply = await handle(body, request.headers, context);
  response.statusCode = reply.status;
  for (const [name, value] of Object.entries(reply.headers)) response.setHeader(name, value);
  if (!consumed && !request.readableEnded) response.setHeader("Connection", "close");
  response.end(reply.body);
}

export async function serveFetch(
  handle: Handle,
  limit: number,
  request: Request,
  { remoteAddr, now }: RequestContext,
): Promise<Response> {
  if (request.bodyUsed)
    throw new TypeError("the request's body was read before the listener got it");
  const body = await read(request.body as AsyncIterable<Uint8Array> | null, limit);
  const context = { query: queryOf(request.url), remoteAddr, now };
  const reply = await handle(body, request.headers, context);
  return new Response(reply.body || null, { status: reply.status, headers: reply.headers });
}
