/** Callers who share a connection take turns, so that no two of them share a transaction. */

import { fenceOn, within } from "./fence.js";

const lastInLine = new WeakMap<object, Promise<unknown>>();

/** The connections on which the ledger has a transaction open. */
export const inTransaction = new WeakSet<object>();

export function inTurn<T>(client: object | undefined, job: () => T | Promise<T>): T | Promise<T> {
  // A handler that calls the ledger again must not wait for itself.
  if (!client || fenceOn(client)?.isOpen) return within(job);
  const result = Promise.resolve(lastInLine.get(client)).then(() => within(job));
  lastInLine.set(client, Promise.allSettled([result]));
  return result;
}
