import type { Library, Statement } from "../adapter.js";
import { type Fence, fenceOn, type Method, textOf } from "../fence.js";
import { hasMethods } from "../steps.js";
import { type Gate, gate, unsupported } from "./gate.js";

/** What a handler gets, or `never` if `Database` is not of this library. */
export type PrismaClient<Database> = Database extends {
  $executeRawUnsafe: unknown;
  $transaction(work: (tx: infer Tx) => never, options: never): unknown;
}
  ? Tx
  : never;

/** Prisma's own name for a transaction, which each request carries. */
type Handle = object;
type Request = { action: string; args: unknown[]; transaction?: Handle };

interface Client {
  $executeRawUnsafe(sql: string, ...values: string[]): Promise<number>;
  $queryRawUnsafe(sql: string, ...values: string[]): Promise<unknown[]>;
  $transaction(work: unknown, options?: object): Promise<unknown>;
  _createItxClient(handle: Handle): Client;
  _createPrismaPromise(run: (handle: Handle) => unknown): Promise<Handle>;
  _executeRequest(request: Request): Promise<unknown>;
}

const WRITING = /^(create|update|upsert|delete)(Many|ManyAndReturn)?$/;
/** By the fence, and by the handle of the handler's client. */
const guarded = new WeakMap<object, { fence: Fence; own: Handle; handle: Handle; pass: Gate }>();
const hooked = new WeakSet<Client>();

const isTransaction = (tx: unknown) => !!Object(tx)[Symbol.for("prisma.client.transaction.id")];

const handleOf = (tx: Partial<Client>) => tx._createPrismaPromise?.((handle) => handle) ?? tx;

/** Every client that is made from `root`, by an extension or a transaction, uses its methods. */
function hook(root: Client): void {
  const { _executeRequest, $transaction } = root;
  const joined = () => {
    const fence = fenceOn(root);
    return fence && fence.phase !== "committed" ? guarded.get(fence) : undefined;
  };
  root._executeRequest = function (request) {
    const inside = guarded.get(request.transaction as Handle) ?? joined();
    if (!inside || request.transaction === inside.own) return _executeRequest.call(this, request);
    inside.fence.refusesRepeats = false; // Prisma runs a query once, however often it is awaited.
    const { action, args } = request;
    const sql = /Raw$/.test(action) ? textOf(args[0] ?? args) : WRITING.test(action) && "UPDATE";
    const send = () => _executeRequest.call(this, { ...request, transaction: inside.handle });
    return inside.pass(sql || "", send);
  };
  root.$transaction = async function (work, options) {
    const inside = joined();
    if (!inside) return $transaction.call(this, work, options);
    try {
      if (typeof work === "function") return await work(this._createItxClient(inside.handle));
      const results = [];
      for (const query of work as unknown[]) results.push(await query);
      return results;
    } catch (error) {
      inside.fence.failure ??= error; // Only the whole can be rolled back.
      throw error;
    }
  };
}

/** A query is lazy, so one without its `await` would be acknowledged and never run. */
function expectingWrites(fence: Fence, tx: Client): Client {
  const model: ProxyHandler<Record<string | symbol, Method>> = {
    get: (actions, name) =>
      WRITING.test(String(name))
        ? (...args: []) => fence.expectWrite(actions[name]?.(...args))
        : actions[name],
  };
  return new Proxy(tx, {
    get(_, name) {
      const member = Object(tx)[name];
      return hasMethods(member, "findMany", "upsert") ? new Proxy(member, model) : member;
    },
  });
}

/** @internal */
export const prisma: Library = (client) => {
  if (!hasMethods(client._originalClient, "$transaction")) return undefined;
  const { _originalClient: root, _activeProvider: provider, _engineConfig: config } = client;
  const database = provider === "postgres" ? "postgresql" : provider;
  if (!["postgresql", "mysql", "sqlite"].includes(database)) {
    throw unsupported(`Prisma on ${provider}`);
  }
  const driver = `${config.adapter?.adapterName} (${config.adapter?.constructor.name})`;
  if (/adapter-d1|neonhttp/i.test(driver)) {
    throw unsupported(`Prisma's ${driver}`, "has no interactive transactions");
  }
  if (!hasMethods(root, "_executeRequest", "_createItxClient", "_createPrismaPromise")) {
    throw new TypeError(
      `the ledger cannot guard Prisma ${client._clientVersion}: write an Adapter`,
    );
  }
  // At its timeout Prisma rolls back under a running query, whose other statements then commit.
  const options = config.adapter && { timeout: 600_000 };
  // Without the program's extensions, which may move a query into another transaction.
  async function execute(tx: object, { sql, parameters, reads }: Statement) {
    const plain: Client = root._createItxClient(await handleOf(tx));
    return plain[reads ? "$queryRawUnsafe" : "$executeRawUnsafe"](sql, ...parameters);
  }
  return {
    database,
    placeholder: database === "postgresql" ? "$1" : "?",
    outer: root,
    ...(isTransaction(client) && { client, isTransaction: true }),
    state: (tx) => (isTransaction(tx) ? "open" : "autocommit"),
    transaction: (work) =>
      client.$transaction(async (tx: Client) => void (await work(await handleOf(tx))), options),
    execute,
    guard(fence, own: Handle) {
      if (!hooked.has(root)) hook(root);
      hooked.add(root);
      const pass = gate(fence, (sql) => execute(own, { sql, parameters: [], reads: false }));
      const inside = { fence, own, handle: { ...own }, pass };
      guarded.set(fence, inside).set(inside.handle, inside);
      return expectingWrites(fence, client._createItxClient(inside.handle));
    },
  };
};
