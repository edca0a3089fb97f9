// Compiled, never run: a handler gets exactly the library's own type for a transaction.
import type { ClientSession, Db } from "mongodb";
import mongoose from "mongoose";
import type postgres from "postgres";
import type { Sequelize, Transaction } from "sequelize";
import { type Event, Ledger, Listener, type Verifier } from "tillhook";
import type { DataSource, EntityManager } from "typeorm";

type Same<A, B> = 0 extends 1 & A ? false : [A, B] extends [B, A] ? true : false;
type Gets<Database extends object, Tx> = Same<
  Parameters<Parameters<Ledger<Database>["process"]>[1]>[2],
  Tx
>;

true satisfies Gets<DataSource, EntityManager>;
true satisfies Gets<Sequelize, Transaction>;
true satisfies Gets<postgres.Sql, postgres.TransactionSql>;
true satisfies Gets<Db, ClientSession>;
true satisfies Gets<mongoose.Connection, mongoose.ClientSession>;
true satisfies Gets<typeof mongoose, mongoose.ClientSession>;

declare const event: Event;
declare const verifier: Verifier;
declare const sequelize: Sequelize;
new Listener(verifier, mongoose, { grant: (_event, session) => session.inTransaction() });
sequelize.transaction((transaction) => new Ledger(sequelize).record(event, transaction));
// @ts-expect-error: the instance is no transaction.
new Ledger(sequelize).record(event, sequelize);
