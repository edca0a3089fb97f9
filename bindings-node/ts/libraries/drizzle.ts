/** The ledger works on Drizzle's driver, and puts a transaction of Drizzle's on the fenced client. */

import type { Library, Source } from "../adapter.js";
import { expectWrite, fenceOn, type Hooks } from "../fence.js";
import { run, type Steps } from "../steps.js";
import { unsupported } from "./gate.js";

/** What a handler gets, or `never` if `Database` is not of this library. */
export type DrizzleClient<Database> = Database extends {
  $with: unknown;
  transaction(work: (tx: infer Tx) => never, config: never): unknown;
}
  ? Tx
  : never;

interface Db {
  session: { client: object; logger: object };
  transaction(work: unknown): unknown;
}

const KNOWN = /^(NodePg|Neon|PostgresJs|MySql2|BetterSQLite)Session$/;
const WITHOUT_TRANSACTIONS = /Http|Remote|D1/;

/** A client of each driver that sends nothing. */
const idle: object = {
  query: async () => [{}],
  begin: async (work: (client: object) => unknown) => work(idle),
  transaction: (work: unknown) => ({ deferred: work }),
};

const connectionOf = (tx: unknown) => (tx as Db).session?.client ?? tx;
const builders: Hooks = { insert: expectWrite, update: expectWrite, delete: expectWrite };

/** What the handler sends through the outer `db` joins its transaction. */
const outer: Hooks = {
  transaction: (fence, _send, [work]: [unknown]) => (fence.guarded as Db).transaction(work),
  prepareQuery(_fence, send, args: [], session: Db["session"]) {
    // The program may keep a prepared query, so each execution looks for its own handler.
    function get() {
      const fence = fenceOn(session);
      return fence && fence.phase !== "committed" ? connectionOf(fence.guarded) : session.client;
    }
    return Object.defineProperty(send(...args), "client", { get });
  },
};

/** @internal */
export const drizzle: Library = (db, recognise) => {
  const kind = db.session?.constructor?.[Symbol.for("drizzle:entityKind")];
  if (!kind) return undefined;
  const name = `Drizzle's ${kind.replace("Session", "")} driver`;
  if (WITHOUT_TRANSACTIONS.test(kind)) throw unsupported(name, "has no interactive transactions");
  if (!KNOWN.test(kind)) throw new TypeError(`the ledger does not know ${name}: write an Adapter`);
  const driver = recognise(db.session.client) as Required<Source>;
  const made = new WeakMap<object, Db>();
  function* transact(...[work, state]: Parameters<typeof driver.transaction>): Steps<void> {
    // Drizzle exports no way to make its transaction but to run one.
    let tx: Db;
    const quiet = { client: idle, logger: { logQuery() {} } };
    yield Object.assign(Object.create(db.session), quiet).transaction((it: Db) => {
      tx = it;
    });
    yield driver.transaction((client, state) => {
      made.set(client as object, tx);
      return work(client, state);
    }, state);
  }
  return {
    ...driver,
    outer: db.session,
    isTransaction: "nestedIndex" in db,
    connectionOf,
    transaction: (work, state) => run(transact(work, state)),
    execute: (tx, statement) => driver.execute(connectionOf(tx), statement),
    guard(fence, client, isShared) {
      const tx = made.get(client as object) as Db;
      tx.session.client = driver.guard(fence, client, isShared) as object;
      tx.session.logger = db.session.logger;
      fence.watch(db.session, outer);
      for (const each of [db, tx]) fence.watch(each, builders);
      return tx;
    },
  };
};
