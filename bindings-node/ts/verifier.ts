import { call, toError } from "./errors.js";
import { type Event, makeEvent } from "./event.js";
import {
  argumentsJson,
  type Body,
  type HeadersLike,
  headerValues,
  type Secret,
  secretList,
  toBuffer,
} from "./input.js";
import { type NativeVerifier, native } from "./native.js";
import type { VerifierOptions } from "./options.js";
import { Summary } from "./summary.js";
import type { Provider } from "./words.js";

/** What a request has beside its body and headers. */
export interface RequestContext {
  /** The raw query string, with or without its `?`. */
  query?: string | undefined;
  /** The address of the socket's peer, which `allowedAddresses` needs. */
  remoteAddr?: string | undefined;
  /** The time in Unix seconds, in place of the system's clock. */
  now?: number | undefined;
}

/** Turns a provider's requests into events. Make one at start-up: it is immutable. */
export class Verifier {
  readonly provider: Provider;
  readonly maxBody: number;
  readonly #native: NativeVerifier;
  readonly #read: ReturnType<NativeVerifier["reader"]>;
  readonly #headerNames: string[];

  constructor(provider: Provider, secret: Secret, options: VerifierOptions = {}) {
    const [secrets, json] = [secretList(secret), argumentsJson(options)];
    this.#native = call(() => new native.Verifier(provider, secrets, json));
    this.#read = this.#native.reader();
    this.#headerNames = this.#native.headerNames();
    this.provider = provider;
    this.maxBody = this.#native.maxBody();
    Object.freeze(this);
  }

  /** Proves that the provider sent this request and reads it, or throws a VerificationError. */
  verify(body: Body, headers?: HeadersLike, context?: RequestContext): Event {
    if (typeof context === "string") {
      throw new TypeError("the third argument is an object: { query, remoteAddr, now }");
    }
    const query = context?.query;
    if (query != null && typeof query !== "string") {
      throw new TypeError(
        "`query` must be the raw query string, not a parsed one: cut it from the URL",
      );
    }
    const bytes = toBuffer(body);
    const values = headerValues(headers, this.#headerNames);
    const now = context?.now ?? Date.now() / 1000;
    const peer = context?.remoteAddr;
    const result = call(() => this.#read(bytes, values, now, query, peer));
    // A summary opens with the length of a kind, which is never the code of a brace.
    if (result[0] === "{") throw toError(result);
    const kept = bytes.toString("latin1");
    return makeEvent(this.provider, new Summary(result), this.#native, [
      kept,
      values,
      now,
      query,
      peer,
    ]);
  }
}
