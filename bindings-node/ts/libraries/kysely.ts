import type { Library } from "../adapter.js";
import { expectWrite, type Fence, type Hooks } from "../fence.js";
import { hasMethods } from "../steps.js";
import { gate, unsupported } from "./gate.js";

/** What a handler gets, or `never` if `Database` is not of this library. */
export type KyselyClient<Database> = Database extends {
  selectFrom: unknown;
  transaction(): { execute(work: (tx: infer Tx) => never): unknown };
}
  ? Tx
  : never;

type Query = { sql: string };

interface Connection {
  executeQuery(query: Query): Promise<{ rows: unknown[]; numAffectedRows?: bigint }>;
  streamQuery(query: Query, ...rest: unknown[]): unknown;
}

type Consumer<T = unknown> = (connection: Connection) => Promise<T>;

interface Trx {
  isTransaction: boolean;
  getExecutor(): { provideConnection<T>(consumer: Consumer<T>): Promise<T> };
}

/** The connection of a transaction, and the fenced one of a fence. */
const connections = new WeakMap<Trx | Fence, Connection>();

/** What the handler sends through the outer `db` joins its transaction. */
const hooks: Hooks = {
  provideConnection: (fence, _send, [consumer]: [Consumer]) =>
    consumer(connections.get(fence) as Connection),
};

const WRITING = ["insertInto", "replaceInto", "mergeInto", "updateTable", "deleteFrom"];
const builders = Object.fromEntries(WRITING.map((name) => [name, expectWrite]));

function raw(sql: string, parameters: string[] = []) {
  const query = { kind: "RawNode", sqlFragments: [sql], parameters: [] };
  return { sql, parameters, query, queryId: { queryId: "tillhook" } };
}

function fenced(fence: Fence, connection: Connection): Connection {
  const pass = gate(fence, (sql) => connection.executeQuery(raw(sql)));
  return {
    executeQuery: (query) => pass(query.sql, () => connection.executeQuery(query)),
    streamQuery(query, ...rest) {
      const refusal = fence.refusal(query.sql);
      if (refusal) throw refusal;
      return connection.streamQuery(query, ...rest);
    },
  };
}

/** @internal */
export const kysely: Library = (db) => {
  if (!hasMethods(db, "selectFrom", "getExecutor")) return undefined;
  // Kysely keeps its dialect to itself, and a bundler renames classes.
  const { sql } = db.withoutPlugins().selectFrom("t").selectAll().where("c", "=", "").compile();
  if (sql.includes("@1")) throw unsupported("Kysely on SQL Server");
  const database = sql.includes("$1") ? "postgresql" : sql.includes("`") ? "mysql" : "sqlite";
  const executor = db.getExecutor();
  return {
    database,
    placeholder: database === "postgresql" ? "$1" : "?",
    outer: executor.adapter,
    ...(db.isTransaction && { client: db, isTransaction: true }),
    state: (trx: Trx) => (trx.isTransaction ? "open" : "autocommit"),
    transaction: (work) =>
      db.transaction().execute(async (trx: Trx) => {
        connections.set(trx, await trx.getExecutor().provideConnection(async (it) => it));
        await work(trx);
      }),
    async execute(trx: Trx, { sql, parameters, reads }) {
      const query = raw(sql, parameters);
      const result = await trx.getExecutor().provideConnection((it) => it.executeQuery(query));
      return reads ? result.rows : (result.numAffectedRows ?? 0);
    },
    guard(fence, trx: Trx) {
      const connection = fenced(fence, connections.get(trx) as Connection);
      connections.set(fence, connection);
      const provider = { provideConnection: (consumer: Consumer) => consumer(connection) };
      const dialect = { createIntrospector: () => db.introspection };
      const parts = { config: {}, driver: {}, executor: executor.withConnectionProvider(provider) };
      const tx = Reflect.construct(trx.constructor, [{ ...parts, dialect }]);
      const executors = Object.getPrototypeOf(executor);
      fence.watch(executor.adapter, hooks, executors, (on) => Object(on).adapter);
      for (const each of [db, tx]) fence.watch(each, builders);
      return tx;
    },
  };
};
