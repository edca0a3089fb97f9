import type { Library } from "../adapter.js";
import { type Fence, type Hooks, refuse, textOf, WRITES } from "../fence.js";
import { native } from "../native.js";
import { hasMethods } from "../steps.js";

/** What a handler gets, or `never` if `Database` is not of this library. */
export type SequelizeClient<Database> = Database extends {
  getQueryInterface: unknown;
  transaction(options?: never): Promise<infer Transaction>;
}
  ? Transaction
  : never;

interface Transaction {
  id: string;
  parent?: Transaction;
  finished?: string;
  connection: object;
}
type Options = { transaction?: Transaction | null } | undefined;

const DATABASES: Record<string, string> = {
  postgres: "postgresql",
  mysql: "mysql",
  mariadb: "mysql",
};

/** Puts in the handler's transaction where none is named, or where CLS names the unfenced one. */
function joined(fence: Fence, options: Options): NonNullable<Options> {
  const [named, ours] = [options?.transaction, fence.guarded as Transaction];
  const joins = named === undefined || named === Object.getPrototypeOf(ours);
  return { ...options, transaction: joins ? ours : named };
}

const joining: Hooks = {
  query(fence, send, [sql, named]: [unknown, Options]) {
    const options = joined(fence, named);
    const isElsewhere = options.transaction?.id !== (fence.guarded as Transaction).id;
    if (isElsewhere && fence.phase !== "failed" && WRITES.test(textOf(Object(sql).query ?? sql))) {
      fence.leak = "seen";
      fence.report(native.advice("other_connection"));
    }
    return send(sql, options);
  },
  transaction: (fence, send, [first, work]: [Options, unknown]) =>
    typeof first === "function" ? send(joined(fence, {}), first) : send(joined(fence, first), work),
};

/** @internal */
export const sequelize: Library = (db, recognise) => {
  if (!hasMethods(db, "getQueryInterface", "getDialect")) {
    if (!hasMethods(db.sequelize, "getDialect")) return undefined;
    throw new TypeError("of Sequelize, pass the instance itself: this object's `sequelize`");
  }
  const database = DATABASES[db.getDialect()];
  if (!database) {
    const known = Object.keys(DATABASES).join(", ");
    throw new TypeError(`the ledger runs on Sequelize's ${known}, and not on ${db.getDialect()}`);
  }
  return {
    database,
    state: (tx: Transaction) => (tx.connection && !tx.finished ? "open" : "autocommit"),
    transaction: (work) => db.transaction(async (tx: Transaction) => work(tx, tx.parent && "open")),
    execute: (transaction, { sql, parameters, reads }) =>
      db.query(sql, {
        transaction,
        replacements: parameters,
        type: reads ? "SELECT" : "BULKUPDATE", // The type that gives a count on every dialect.
      }),
    guard(fence, tx: Transaction) {
      fence.watch(db, joining);
      // An heir, so that what Sequelize notes on it after a deadlock does not stop our rollback.
      return Object.assign(Object.create(tx), {
        connection: recognise(tx.connection).guard?.(fence, tx.connection, false),
        commit: async () => refuse(fence),
        rollback: async () => refuse(fence),
      });
    },
  };
};
