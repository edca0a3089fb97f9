import type { Driver } from "./adapter.js";
import { type Hooks, refuse } from "./fence.js";

interface Prepared {
  database: object;
  source?: string;
  readonly: boolean;
  reader: boolean;
  all(...values: string[]): unknown[];
  run(...values: string[]): { changes: number };
}

interface Client {
  inTransaction: boolean;
  prepare(sql: string): Prepared;
}

const run: Hooks[string] = (fence, send, args: string[], on: Prepared) => {
  if (on.reader && on.readonly) return send(...args);
  const refusal = fence.refusal(on.source ?? String(args[0]));
  if (refusal) throw refusal;
  try {
    const result = send(...args);
    fence.saw();
    return result;
  } catch (error) {
    fence.saw(error);
    throw error;
  }
};

export const sqlite: Driver<Client> = {
  database: "sqlite",
  execute: (db, { sql, parameters, reads }) =>
    reads ? db.prepare(sql).all(...parameters) : db.prepare(sql).run(...parameters).changes,
  state: (db) => (db.inTransaction ? "open" : "autocommit"),
  // Programs prepare their statements at start-up, so a stand-in for the database would see none.
  guard(fence, db) {
    const statements = Object.getPrototypeOf(db.prepare("SELECT 1"));
    fence.hasEnded = () => !db.inTransaction;
    fence.watch(db, { exec: run, close: refuse });
    fence.watch(
      db,
      { run, get: run, all: run, iterate: run },
      statements,
      (it) => Object(it).database,
    );
    return db;
  },
};
