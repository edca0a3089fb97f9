import type { Library, Statement } from "../adapter.js";
import { expectWrite, type Fence, type Hooks, overlay, refuse, textOf } from "../fence.js";
import { hasMethods } from "../steps.js";
import { type Gate, gate, unsupported } from "./gate.js";

/** What a handler gets, or `never` if `Database` is not of this library. */
export type KnexClient<Database> = Database extends {
  transactionProvider(): () => Promise<infer Tx>;
}
  ? Tx
  : never;

interface Client {
  dialect: string;
  config: object;
  pool: object;
  transacting?: boolean;
  acquireConnection(): Promise<object>;
  query(connection: object, query: object): Promise<Outcome>;
  runner(builder: unknown): unknown;
}

interface Outcome {
  response: { rows: []; rowCount: number } & [[] & { affectedRows: number }];
  context: { changes: number };
}

interface Trx {
  client: Client;
  isTransaction?: boolean;
  transaction(...args: unknown[]): unknown;
}

const gates = new WeakMap<Fence, Gate>();
/** A transaction's client shares its config with the outer one, and `withUserParams` its pool. */
const ownerOf = (on: object) => {
  const client: Client = Object(on).client ?? on;
  return client.transacting ? client.config : client.pool;
};

/** What the handler sends through the outer `knex` joins its transaction. */
const hooks: Hooks = {
  runner: (fence, send, [builder]: [unknown], on: Client) =>
    on.transacting ? send(builder) : (fence.guarded as Trx).client.runner(builder),
  transaction: (fence, send, args: unknown[], on: Client) =>
    on.transacting ? send(...args) : (fence.guarded as Trx).transaction(args[0], args[1]),
  _query(fence, send, [connection, query]: [object, { isOurs?: true }], on: Client) {
    const sent = async () => send(connection, query);
    return on.transacting && !query.isOurs ? gates.get(fence)?.(textOf(query), sent) : sent();
  },
};

const WRITING = ["insert", "upsert", "update", "increment", "decrement", "del", "delete"];
const builders = Object.fromEntries(WRITING.map((name) => [name, expectWrite]));

// Not `raw`, whose result the program's `postProcessResponse` may reshape.
async function execute({ client }: Trx, { sql, parameters, reads }: Statement, isOurs = false) {
  const query = { sql, bindings: parameters, method: reads ? "select" : "update", isOurs };
  const { response, context } = await client.query(await client.acquireConnection(), query);
  if (client.dialect === "postgresql") return reads ? response.rows : response.rowCount;
  if (client.dialect === "mysql") return reads ? response[0] : response[0].affectedRows;
  return reads ? response : context.changes;
}

/** @internal */
export const knex: Library = (db) => {
  if (!hasMethods(db, "transactionProvider", "queryBuilder")) return undefined;
  const database = db.client.dialect.replace("sqlite3", "sqlite");
  if (!["postgresql", "mysql", "sqlite"].includes(database)) {
    throw unsupported(`Knex on ${database}`);
  }
  return {
    database,
    outer: db.client.pool,
    ...(db.isTransaction && { client: db, isTransaction: true }),
    state: (trx: Trx) => (trx.isTransaction ? "open" : "autocommit"),
    transaction: (work) => db.transaction(async (trx: Trx) => void (await work(trx))),
    execute,
    guard(fence, trx: Trx) {
      const past = (sql: string) => execute(trx, { sql, parameters: [], reads: false }, true);
      gates.set(fence, gate(fence, past));
      fence.watch(trx.client.config, hooks, Object.getPrototypeOf(db.client), ownerOf);
      fence.watch(trx.client.config, builders, Object.getPrototypeOf(db.queryBuilder()), ownerOf);
      // Knex refuses a statement after the commit, but nobody may be listening by then.
      const { query } = trx.client;
      trx.client.query = (connection, statement) =>
        fence.phase === "committed"
          ? Promise.reject(fence.refusal(textOf(statement)))
          : query(connection, statement);
      return overlay(trx, { commit: () => refuse(fence), rollback: () => refuse(fence) });
    },
  };
};
