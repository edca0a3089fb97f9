import type { Library } from "../adapter.js";
import { ConfigError, misuse } from "../errors.js";
import { fenceOn } from "../fence.js";
import { hasMethods } from "../steps.js";
import { guardSession, watchMongoose } from "./mongodb-fence.js";

/** What a handler gets, or `never` if `Database` is not of this library. */
export type MongoDbClient<Database> = Database extends {
  model: unknown;
  startSession(options?: never): Promise<infer ClientSession>;
}
  ? ClientSession
  : Database extends { databaseName: string; command(command: never, options?: infer O): unknown }
    ? NonNullable<NonNullable<O>["session" & keyof NonNullable<O>]>
    : never;

interface Session {
  client: { topology?: { description: { servers: Map<string, { type: string }> } } };
  inTransaction(): boolean;
}

const PRIMARY = { readPreference: "primary" };
const DURABLE = { readConcern: "snapshot", writeConcern: { w: "majority" } };

function refuseLoneServer(client?: Session["client"]): void {
  const servers = [...(client?.topology?.description.servers.values() ?? [])];
  if (!servers.some((server) => server.type === "Standalone")) return;
  throw new ConfigError(
    "this MongoDB is a lone server, which has no transactions: run it as a replica set, if only " +
      "of one (start mongod with --replSet, and call rs.initiate() once)",
  );
}

/** @internal */
export const mongodb: Library = (given) => {
  const mongoose = given.Mongoose ? given.connection : hasMethods(given, "getClient") && given;
  if (!hasMethods(mongoose, "startSession") && !(given.databaseName && given.command)) {
    if (!hasMethods(given, "bulkWrite") && !hasMethods(given, "startSession")) return undefined;
    throw new TypeError("of MongoDB, pass a database, client.db(name), or Mongoose's connection");
  }
  const db = () => (mongoose ? mongoose.db : given); // Mongoose has none until it connects.
  refuseLoneServer(db()?.client);
  return {
    database: "mongodb",
    state(session: Session) {
      refuseLoneServer(session.client);
      return session.inTransaction?.() ? "open" : "autocommit";
    },
    async transaction(work) {
      const session = await (mongoose || given.client).startSession();
      if (fenceOn(session.client)?.isOpen) return work(session, "open");
      try {
        session.startTransaction({ ...DURABLE, ...PRIMARY });
        // The first command starts the transaction, so it must not be one of several at once.
        await db().command(
          { find: "tillhook_ledger", filter: { _id: "" } },
          { session, ...PRIMARY },
        );
        await work(session);
        await session.commitTransaction();
      } catch (error) {
        refuseLoneServer(session.client);
        throw error;
      } finally {
        await session.endSession(); // It aborts what is still open.
      }
    },
    async execute(session: Session, { sql, reads }) {
      if (!session.inTransaction()) throw misuse("transaction_lost");
      const command = JSON.parse(sql);
      const { writeErrors, cursor, upserted, n } = await db().command(command, {
        session,
        ...PRIMARY,
      });
      for (const error of writeErrors ?? []) throw Object.assign(new Error(error.errmsg), error);
      return reads ? cursor.firstBatch : command.update ? (upserted?.length ?? 0) : n;
    },
    guard(fence, session: Session) {
      if (mongoose) watchMongoose(fence, mongoose.base, session.client);
      return guardSession(fence, session, db());
    },
  };
};
