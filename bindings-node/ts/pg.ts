import type { Driver } from "./adapter.js";
import { misuse } from "./errors.js";
import { type Hooks, type Method, refuse, textOf } from "./fence.js";

interface Client {
  connection: object;
  getTransactionStatus?(): string;
  query(
    sql: string,
    values?: string[],
  ): Promise<{ command: string; rowCount: number; rows: { open?: boolean }[] }>;
}

/** A text or a config, or with `submit` a query that runs itself, such as a cursor. */
type Query = Record<"callback" | "handleError" | "handleReadyForQuery", Method> & {
  submit?: Method;
};

// After an error PostgreSQL runs nothing more of a transaction, so a queued statement is safe.
const hooks: Hooks = {
  end: refuse,
  query(fence, send, [query, ...rest]: [Query, ...unknown[]], client: Client) {
    const refusal = fence.refusal(textOf(query));
    const callback = (rest.find((it) => typeof it === "function") as Method) ?? query.callback;
    if (refusal && query.submit) {
      query.callback ??= callback;
      process.nextTick(() => query.handleError(refusal, client.connection));
      return query;
    }
    if (refusal && callback) return process.nextTick(callback, refusal);
    if (refusal) return fence.follow(Promise.reject(refusal));
    if (!query.submit && !callback) return fence.follow(send(query, ...rest) as Promise<unknown>);
    let done: (error: unknown) => void;
    const ending = (method: Method, canFail = true): Method =>
      function (this: unknown, ...args) {
        done(canFail ? args[0] : undefined);
        return method.apply(this, args);
      };
    if (query.submit) {
      query.handleError = ending(query.handleError);
      query.handleReadyForQuery = ending(query.handleReadyForQuery, false);
    }
    const values = rest[0] === callback ? undefined : rest[0];
    const result = query.submit ? send(query, ...rest) : send(query, values, ending(callback));
    done = fence.track(); // Not before, as `send` may throw. pg never calls back at once.
    return result;
  },
};

export const pg: Driver<Client> = {
  database: "postgresql",
  placeholder: "$1",
  async execute(client, { sql, parameters, reads }) {
    const result = await client.query(sql, parameters);
    if (sql === "COMMIT" && result.command === "ROLLBACK") throw misuse("transaction_lost");
    return reads ? result.rows : result.rowCount;
  },
  // The two clocks agree only in a transaction's first statement. A failed one tells neither.
  state: (client) =>
    client.query("SELECT transaction_timestamp() <> statement_timestamp() AS open").then(
      ({ rows }) => (rows[0]?.open ? "open" : "autocommit"),
      (error) => (error.code === "25P02" ? "open" : Promise.reject(error)),
    ),
  guard(fence, client, isShared) {
    fence.hasEnded = () => client.getTransactionStatus?.() === "I";
    if (isShared) fence.watch(client, hooks);
    return fence.around(client, { ...hooks, release() {} });
  },
};
