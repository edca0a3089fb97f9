/** For libraries that hide their driver, and so are fenced where they hand it a statement. */

import { misuse } from "../errors.js";
import type { Fence } from "../fence.js";

/** @internal Sends a statement, if the fence lets it through. */
export type Gate = <T>(sql: string, send: () => PromiseLike<T>) => Promise<T>;

/**
 * @internal Statements go one by one, since what a driver has queued behind a deadlock would commit
 * by itself. `execute` sends SQL past the fence.
 */
export function gate(fence: Fence, execute: (sql: string) => unknown): Gate {
  let last: Promise<unknown> = Promise.resolve();
  async function inTurn<T>(before: unknown, send: () => PromiseLike<T>): Promise<T> {
    await before;
    if (fence.failure || !fence.isOpen) throw misuse("transaction_over", fence.failure);
    try {
      return await send();
    } catch (error) {
      // SQLite takes a BEGIN only if the error has ended the transaction.
      const begin = async () => fence.database === "sqlite" && [await execute("BEGIN")];
      if (await begin().catch(() => false)) fence.failure ??= error;
      throw error;
    }
  }
  return (sql, send) => {
    const refusal = fence.refusal(sql);
    if (refusal) return fence.follow(Promise.reject(refusal));
    const result = inTurn(last, send);
    last = result.catch(() => {});
    return fence.follow(result);
  };
}

/** @internal */
export function unsupported(what: string, why = "is not known to the ledger"): TypeError {
  return new TypeError(
    `${what} ${why}: use PostgreSQL, MySQL or SQLite through a driver with transactions`,
  );
}
