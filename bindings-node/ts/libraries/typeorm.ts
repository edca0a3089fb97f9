import type { Library } from "../adapter.js";
import { misuse } from "../errors.js";
import { fenceOn, type Hooks } from "../fence.js";
import { inTurn } from "../turns.js";

/** What a handler gets, or `never` if `Database` is not of this library. */
export type TypeOrmClient<Database> = Database extends {
  createQueryRunner: unknown;
  manager: infer EntityManager;
}
  ? EntityManager
  : never;

interface Manager {
  queryRunner: Runner;
  transaction(work: (manager: Manager) => unknown): Promise<unknown>;
}

interface Runner {
  manager: Manager;
  data: object;
  isTransactionActive: boolean;
  transactionDepth: number;
  databaseConnection: object;
  connect(): Promise<object>;
  release(): Promise<void>;
  startTransaction(level?: string): Promise<void>;
  query(sql: string, values: string[], isStructured: true): Promise<Record<string, never>>;
}

const DATABASES: Record<string, string> = {
  postgres: "postgresql",
  mysql: "mysql",
  mariadb: "mysql",
  "better-sqlite3": "sqlite",
};

// The data source, its manager and its repositories all ask here, and so join the transaction.
const joining: Hooks = { createQueryRunner: (fence) => (fence.guarded as Manager).queryRunner };

/** On SQLite the whole program shares one runner, so another's transaction would nest in ours. */
async function alone(source: object, runner: Runner, work: (manager: Manager) => unknown) {
  const db = (await runner.connect()) as { inTransaction: boolean; exec(sql: string): void };
  if (runner.isTransactionActive) throw misuse("taken");
  const { startTransaction } = runner;
  const ended = runner.manager.transaction(async (manager) => {
    await work(manager);
    if (runner.transactionDepth !== 1) throw misuse("transaction_lost");
  });
  runner.startTransaction = async (level) => {
    const start = () => startTransaction.call(runner, level);
    await (fenceOn(source)?.isOpen ? start() : inTurn(source, start));
  };
  await ended.finally(() => {
    // TypeORM loses count when an error has ended the transaction.
    if (db.inTransaction) db.exec("ROLLBACK");
    Object.assign(runner, { startTransaction, isTransactionActive: false, transactionDepth: 0 });
  });
}

/** @internal */
export const typeorm: Library = (given, recognise) => {
  const kind = (given.manager ?? given)["@instanceof"]?.description;
  if (!/^(Mongo|Sqljs)?EntityManager$/.test(kind)) return undefined;
  if (!given.createQueryRunner) throw new TypeError("of TypeORM, pass the DataSource itself");
  const database = DATABASES[given.options.type];
  if (!database) {
    const known = Object.keys(DATABASES).join(", ");
    throw new TypeError(`the ledger runs on TypeORM's ${known}, and not on ${given.options.type}`);
  }
  const runnerOf = (tx: Manager | Runner) => (tx as Manager).queryRunner ?? tx;
  return {
    database,
    placeholder: database === "postgresql" ? "$1" : "?",
    client: database === "sqlite" ? given : undefined,
    state: (tx: Manager) => (runnerOf(tx).isTransactionActive ? "open" : "autocommit"),
    async transaction(work) {
      const runner: Runner = given.createQueryRunner();
      if (runner.isTransactionActive) return work(runner.manager, "open");
      if (database === "sqlite") return alone(given, runner, work);
      return runner.manager.transaction(work).finally(() => runner.release());
    },
    async execute(tx: Manager, { sql, parameters, reads }) {
      const result = await runnerOf(tx).query(sql, parameters, true);
      return result[reads ? "records" : "affected"] ?? 0;
    },
    guard(fence, { queryRunner: own }: Manager) {
      const connection = own.databaseConnection ?? given.driver.databaseConnection;
      const fenced = recognise(connection).guard?.(fence, connection, false);
      // The handler gets a runner of its own, inside our transaction, on the fenced connection.
      const runner: Runner = given.createQueryRunner();
      if (runner !== own) {
        const inside = { isTransactionActive: true, transactionDepth: 1, data: own.data };
        Object.assign(runner, inside, { databaseConnection: fenced, release: async () => {} });
      }
      fence.watch(given, joining);
      return runner.manager;
    },
  };
};
