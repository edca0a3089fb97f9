import { native } from "./native.js";
import type { Reply } from "./reply.js";
import type { ErrorCode, Rejection } from "./words.js";

/** A bad set-up: the provider, a secret, an option or the ledger's table. */
export class ConfigError extends Error {
  override name = "ConfigError";
  readonly code = "config";
}

/** A request that cannot be taken. Log it, and send its `reply`. */
export class VerificationError extends Error {
  override name = "VerificationError";

  constructor(
    message: string,
    readonly code: ErrorCode,
    readonly reply: Reply,
  ) {
    super(message);
  }
}

/** Throw it in a handler to roll back and refuse the event. The provider sees `message`. */
export class Reject extends Error {
  override name = "Reject";

  constructor(
    readonly reason: Rejection,
    message?: string,
  ) {
    super(message);
    call(() => native.checkRejection(reason));
  }
}

/** Throw it in a handler to roll back and have the provider send the event again. */
export class Retry extends Error {
  override name = "Retry";
}

/** @internal The core spells its own names as Python does. Other words stay as they are. */
export function inCamelCase(message: string): string {
  return native.respell(message);
}

const SCHEMA_TOOLS =
  ". Prisma and Drizzle drop tables that they do not know: for those, follow Migrations in docs/node-databases.md";

/** @internal The error for a broken rule of the ledger, in the core's words. */
export function misuse(rule: string, cause?: unknown, message = native.advice(rule)): Error {
  const Type = ["missing_table", "needs_memory"].includes(rule) ? ConfigError : TypeError;
  const text = inCamelCase(message) + (rule === "missing_table" ? SCHEMA_TOOLS : "");
  return new Type(text, cause === undefined ? {} : { cause });
}

/** @internal What a listener tells and keeps of a refusal. The note holds the payload, so no error does. */
export const refusals = new WeakMap<Error, { delivery: string; note: string | null }>();

/** @internal The one place where the core's failures become errors. */
export function toError(json: string): Error {
  const { code, message, reply, delivery, note } = JSON.parse(json);
  if (code === "config") return new ConfigError(message);
  if (code === "misuse") return new TypeError(message);
  if (!reply) return new Error(message);
  const error = new VerificationError(message, code, reply);
  if (delivery) refusals.set(error, { delivery, note });
  return error;
}

/** @internal Calls into the addon. */
export function call<T>(addon: () => T): T {
  try {
    return addon();
  } catch (error) {
    const { message, code } = error as { message: string; code?: string };
    if (message.startsWith('{"code"')) throw toError(message);
    throw code?.endsWith("Expected") ? new TypeError(message) : error;
  }
}
