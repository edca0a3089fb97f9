import type { Fence } from "./fence.js";

type Maybe<T> = T | PromiseLike<T>;

/** A store of your own: insert `key` unless it is there, and say whether you did. */
export interface Store {
  claim(key: string): boolean | Promise<boolean>;
}

/** One of the ledger's statements. Never prepare it under a name: a pooler would mix it up. */
export interface Statement {
  readonly sql: string;
  readonly parameters: string[];
  readonly reads: boolean;
}

/** Joins the ledger to a database library. `Tx` is what a handler gets. */
export interface Adapter<Tx = unknown> {
  readonly database: "sqlite" | "postgresql" | "mysql" | "mongodb";
  /** The library's first placeholder, such as `$1`. The default is `?`. */
  readonly placeholder?: string;
  /** Opens a transaction and awaits `work`. Commits if that resolves, and else rolls back. */
  transaction(work: (tx: Tx) => Promise<void>): PromiseLike<unknown>;
  /** Gives the rows if the statement reads, and else the number of changed rows. */
  execute(tx: Tx, statement: Statement): Maybe<readonly unknown[] | number | bigint>;
}

/** @internal What the ledger knows of a connection of one library. */
export interface Driver<Client = unknown> extends Omit<Adapter<Client>, "transaction"> {
  state(client: Client): Maybe<"open" | "autocommit" | "implicit">;
  /** Gives what the handler gets. `isShared` says that the program holds the client too. */
  guard(fence: Fence, client: Client, isShared: boolean): unknown;
}

/** @internal An adapter or a store, with what only our own adapters can tell. */
export interface Source extends Partial<Omit<Driver, "database">> {
  readonly database: string;
  /** The one connection, if there is only one. */
  readonly client?: object;
  readonly isSync?: boolean;
  /** The user passed a transaction of theirs, and not what begins one. */
  readonly isTransaction?: boolean;
  /** Stands for the library's outer object, whose calls join a handler's transaction. */
  readonly outer?: object;
  /** The driver's connection under a transaction that the user passes. */
  connectionOf?(tx: unknown): unknown;
  transaction?(work: (tx: unknown, state?: string) => unknown, state: string): unknown;
}

/** @internal Gives nothing for another library's object, and throws for one that can never work. */
// biome-ignore lint/suspicious/noExplicitAny: each library names the shape that it looks for.
export type Library = (given: any, recognise: (driver: object) => Source) => Source | undefined;
