/** postgres.js. A query is lazy, and is sent by the `handler` of the `sql` that made it. */

import type { Library } from "../adapter.js";
import { type Fence, fenceOn, type Hooks, type Method, refuse, WRITES } from "../fence.js";
import { pg } from "../pg.js";
import { hasMethods } from "../steps.js";

/** What a handler gets, or `never` if `Database` is not of this library. */
export type PostgresClient<Database> = Database extends {
  unsafe: unknown;
  begin(options: string, work: (sql: infer TransactionSql) => never): unknown;
}
  ? TransactionSql
  : never;

interface Query extends Promise<{ count: number } & unknown[]> {
  strings: string[];
  cursorRows?: number;
  handler(query: Query): void;
  reject(error: Error): void;
}

interface Sql {
  unsafe(text: string, values?: string[]): Query;
  savepoint: Method;
}

/** `writes` are those that have been made, and neither sent nor used as a fragment. */
function fenced(fence: Fence, sql: Sql, writes: Set<Query>, more = {}): Sql {
  function guarded(query: Query, parts: unknown[]): Query {
    const { handler } = query;
    if (!handler) return query; // An identifier, or a list of values.
    for (const fragment of parts.flat()) writes.delete(fragment as Query);
    if (WRITES.test(query.strings[0] ?? "")) writes.add(query);
    fence.unsentWrites = writes.size;
    const send = (query: Query) => {
      const refusal = fence.refusal(query.strings.join("?"));
      writes.delete(query);
      fence.unsentWrites = writes.size;
      // A cursor never settles, and the query's own `then` would start it.
      const done = query.cursorRows ? () => {} : fence.track();
      Promise.prototype.then.call(query, () => done(), done);
      return refusal ? query.reject(refusal) : handler(query);
    };
    query.handler = Object.assign(send, handler);
    return query;
  }
  const makes: Hooks[string] = (_, send, args: unknown[]) => guarded(send(...args) as Query, args);
  const nests: Hooks[string] = (_, send, args: unknown[]) => {
    const inside = (work: Method) => (inner: Sql) => work(fenced(fence, inner, writes));
    return send(...args.map((it) => (typeof it === "function" ? inside(it as Method) : it)));
  };
  const hooks = { unsafe: makes, file: makes, batch: makes, savepoint: nests, begin: nests };
  return new Proxy(fence.around(sql, { ...hooks, prepare: refuse, ...more }), {
    apply: (_, __, args) => guarded(Reflect.apply(sql as never, undefined, args), args),
  });
}

// What the handler sends through the outer `sql` joins the transaction.
const joining: Hooks = {
  begin: (fence, _send, args: unknown[]) => (fence.guarded as Sql).savepoint(args.at(-1)),
  handle(fence, send, _args, query: Query) {
    query.handler = (fence.guarded as Sql).unsafe("").handler;
    return send();
  },
};

/** @internal */
export const postgres: Library = (given) => {
  if (typeof given !== "function" || !hasMethods(given, "unsafe")) return undefined;
  if (!hasMethods(given, "begin", "end")) {
    throw new TypeError("of postgres.js, pass what postgres() gave, not a transaction or a lease");
  }
  return {
    database: "postgresql",
    placeholder: "$1",
    state: (sql: Sql) =>
      pg.state({ query: async (text: string) => ({ rows: await sql.unsafe(text) }) } as never),
    transaction(work) {
      let isOver = false;
      const inside = async (sql: Sql) => work(sql, fenceOn(given)?.isOpen ? "open" : undefined);
      // Version 3 would roll back on a connection that it has lost, which ends the process.
      const holdIfOver = () => isOver && new Promise(() => {});
      return given
        .begin((sql: Sql) => inside(sql).finally(holdIfOver))
        .finally(() => {
          isOver = true;
        });
    },
    async execute(sql: Sql, statement) {
      const rows = await sql.unsafe(statement.sql, statement.parameters);
      return statement.reads ? rows : rows.count;
    },
    guard(fence, own: Sql) {
      fence.hasEnded = (error) => /^(CONNECTION_|ECONN|57P)/.test(Object(error).code);
      const outer: Query = given.unsafe("");
      fence.watch(given, joining);
      fence.watch(outer.handler, joining, Object.getPrototypeOf(outer), (it) => Object(it).handler);
      return fenced(fence, own, new Set(), { rollback: refuse });
    },
  };
};
