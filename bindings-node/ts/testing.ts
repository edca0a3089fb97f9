/** Play the provider in your own tests. */

import { call } from "./errors.js";
import { argumentsJson, type Body, isBody, type Secret, secretList, toBuffer } from "./input.js";
import { type NativeSigner, native } from "./native.js";
import type { VerifierOptions } from "./options.js";
import type { Kind, Provider } from "./words.js";

export { checkAdapter } from "./trials.js";

/** A request as the provider would send it. `query` has no `?`, and is often empty. */
export interface SignedRequest {
  method: string;
  query: string;
  headers: Record<string, string>;
  body: Buffer<ArrayBuffer>;
}

/**
 * By default `player-1` pays 4.99 USD for 100 `gems`, as `order-1`, under a new transaction id.
 * A value for which the provider's payload has no place is left out.
 */
export interface Callback {
  kind?: Kind;
  type?: string;
  transactionId?: string | number | bigint;
  merchantReference?: string | number | bigint;
  userId?: string | number | bigint;
  amount?: string | number;
  currency?: string;
  items?: readonly { sku: string; quantity: number | string }[];
  isTest?: boolean;
  now?: number;
}

/** Signs requests for the `Verifier` with the same arguments. `grantOn` may be left out. */
export class Signer {
  readonly #native: NativeSigner;

  constructor(provider: Provider, secret: Secret, options: VerifierOptions = {}) {
    const [secrets, json] = [secretList(secret), argumentsJson(options)];
    this.#native = call(() => new native.Signer(provider, secrets, json));
  }

  /** Signs any payload. An object becomes JSON or a form, whichever the provider sends. */
  sign(payload: Body | object, options: { now?: number } = {}): SignedRequest {
    const bytes = toBuffer(isBody(payload) ? payload : JSON.stringify(payload));
    return call(() => this.#native.sign(bytes, options.now));
  }

  /** Makes a realistic signed callback. */
  callback(values: Callback = {}): SignedRequest {
    const json = argumentsJson(values);
    return call(() => this.#native.callback(json));
  }
}
