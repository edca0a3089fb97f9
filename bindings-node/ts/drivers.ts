/** Makes an adapter of whatever the user passes. No driver is imported. */

import type { EventEmitter } from "node:events";
import type { Adapter, Driver, Library, Source } from "./adapter.js";
import { call } from "./errors.js";
import { type Hooks, textOf, WRITES } from "./fence.js";
import { drizzle } from "./libraries/drizzle.js";
import { knex } from "./libraries/knex.js";
import { kysely } from "./libraries/kysely.js";
import { mongodb } from "./libraries/mongodb.js";
import { postgres } from "./libraries/postgres.js";
import { prisma } from "./libraries/prisma.js";
import { sequelize } from "./libraries/sequelize.js";
import { typeorm } from "./libraries/typeorm.js";
import { mysql } from "./mysql.js";
import { native } from "./native.js";
import { pg } from "./pg.js";
import { sqlite } from "./sqlite.js";
import { hasMethods, run, type Steps } from "./steps.js";
import { inTransaction } from "./turns.js";

type Work = Parameters<NonNullable<Source["transaction"]>>[0];
type Lease = [client: EventEmitter, release: (isSpoilt: boolean) => void];

/** A lost connection fails its query, but with no listener it would end the process too. */
const ignore = () => {};

/** Thrown from a transaction's work, to have it rolled back. */
export class Rollback extends Error {}

function* transact(driver: Driver, client: object, state: string, work: Work): Steps<void> {
  const send = (sql: string) => driver.execute(client, { sql, parameters: [], reads: false });
  // With autocommit off, what follows a transaction that MySQL has ended is rolled back too.
  const suspends = driver.database === "mysql" && state === "autocommit";
  function* end(sql: string): Steps<void> {
    yield send(sql);
    if (suspends) yield send("SET autocommit = 1");
  }
  inTransaction.add(client);
  try {
    const begin = suspends ? "SET autocommit = 0" : native.sql(driver.database, "begin");
    if (state !== "open") yield send(begin);
    try {
      yield work(client, state === "open" ? state : undefined);
      yield* end("COMMIT");
    } catch (error) {
      try {
        yield* end("ROLLBACK");
      } catch (second) {
        if (error instanceof Rollback) throw second;
      }
      throw error;
    }
  } finally {
    inTransaction.delete(client);
  }
}

function single(driver: Driver, client: object): Source {
  const transaction = (work: Work, state: string) => run(transact(driver, client, state, work));
  return { ...driver, client, isSync: driver === sqlite, transaction };
}

const elsewhere: Hooks[string] = (fence, send, args: unknown[]) => {
  if (fence.phase !== "failed" && WRITES.test(textOf(args[0]))) {
    fence.leak = "seen";
    fence.report(native.advice("other_connection"));
  }
  return send(...args);
};

function pooled(driver: Driver, pool: object, lease: () => Promise<Lease>): Source {
  return {
    ...driver,
    guard(fence, client) {
      fence.watch(pool, { query: elsewhere, execute: elsewhere });
      return driver.guard(fence, client, false);
    },
    async transaction(work) {
      const [client, release] = await lease();
      client.on("error", ignore);
      let isSpoilt = false;
      try {
        await run(transact(driver, client, await driver.state(client), work));
      } catch (error) {
        isSpoilt = !(error instanceof Rollback);
        throw error;
      } finally {
        release(isSpoilt);
        if (!isSpoilt) client.off("error", ignore);
      }
    },
  };
}

function driverOf(client: unknown): Driver | undefined {
  if (hasMethods(client, "escapeIdentifier", "query")) return pg;
  if (hasMethods(client, "beginTransaction", "query")) return mysql;
  return hasMethods(client, "prepare") && "inTransaction" in Object(client) ? sqlite : undefined;
}

function own(adapter: Adapter): Source {
  // Refuses an unknown database at set-up.
  if (adapter.database !== "mongodb") call(() => native.sql(adapter.database, "begin"));
  return {
    database: adapter.database,
    placeholder: adapter.placeholder,
    transaction: (work) => adapter.transaction(async (tx) => void (await work(tx))),
    execute: (tx, statement) => adapter.execute(tx, statement),
    guard: (fence, tx) => driverOf(tx)?.guard(fence, tx, false) ?? fence.aroundUnknown(tx),
  };
}

const LIBRARIES: Library[] = [prisma, drizzle, knex, kysely, typeorm, sequelize, postgres, mongodb];

export function recognise(database: object): Source {
  const given = Object(database);
  for (const library of LIBRARIES) {
    const source = library(given, recognise);
    if (source) return source;
  }
  if ("claim" in given) return { database: "store", client: given, isSync: true };
  if (hasMethods(given, "transaction", "execute") && "database" in given) return own(given);
  if (hasMethods(given, "connect") && "totalCount" in given) {
    // The pool replaces an idle connection that drops.
    if (!given.listeners?.("error").includes(ignore)) given.on?.("error", ignore);
    return pooled(pg, given, async () => {
      const client = await given.connect();
      return [client, (isSpoilt) => client.release(isSpoilt)];
    });
  }
  if (hasMethods(given, "getConnection", "query")) {
    return pooled(mysql, given.pool ?? given, async () => {
      const leased = await (given.promise?.() ?? given).getConnection();
      const client = given.promise ? leased.connection : leased;
      return [client, (isSpoilt) => (isSpoilt ? leased.destroy() : leased.release())];
    });
  }
  const driver = driverOf(given);
  if (driver) return single(driver, given);
  throw new TypeError(
    "the ledger takes a client or pool of pg or mysql2, a better-sqlite3 database, the object of " +
      "Prisma, Drizzle, Knex, Kysely, TypeORM, Sequelize, postgres.js, MongoDB or Mongoose, an " +
      "Adapter, or an object with claim(key). If you have a promise of one, await it",
  );
}
