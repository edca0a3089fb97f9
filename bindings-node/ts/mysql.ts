import { type EventEmitter, errorMonitor } from "node:events";
import type { Driver } from "./adapter.js";
import { type Hooks, type Method, overlay, refuse } from "./fence.js";

/** With promises it has a `connection`, and with callbacks a `promise`. */
interface Client extends EventEmitter {
  connection?: Client;
  promise?(): Client;
  query(sql: string, values?: string[]): Promise<[{ affectedRows: number; serverStatus: number }]>;
}

/** A query has `sql`, a preparation `query`, and an execution a `statement`. */
interface Command extends EventEmitter {
  sql?: string;
  query?: string;
  statement?: { query: string };
  start: Method;
  onResult?: Method;
}

// Every statement of mysql2, in each of its styles, becomes a command.
const hooks: Hooks = {
  changeUser: refuse,
  end: refuse,
  reset: refuse,
  addCommand(fence, send, [command]: [Command], connection: Client) {
    const { start, onResult, query: prepares } = command;
    const sql = command.sql ?? command.statement?.query;
    if (sql === undefined && prepares === undefined) return send(command);
    const end = fence.track();
    const done = (error?: unknown) => {
      connection.off("error", done);
      end(error);
    };
    command.once("end", () => done()).once(errorMonitor, done);
    // Only the connection hears that it was lost under a command without a callback.
    if (!onResult) connection.setMaxListeners(0).on("error", done);
    else {
      command.onResult = (error, result, ...rest) => {
        done(error);
        if (!prepares || error) return onResult.call(command, error, result, ...rest);
        const fenced = { _connection: fence.around(connection, hooks) };
        return onResult.call(command, error, overlay(result as object, fenced));
      };
    }
    // It is judged when its turn comes: by then a deadlock may have ended the transaction.
    command.start = (...args) => {
      const refusal = sql === undefined ? undefined : fence.refusal(sql);
      if (!refusal) return start.apply(command, args);
      process.nextTick(() => {
        if (onResult) onResult(refusal);
        else if (command.listenerCount("error")) command.emit("error", refusal);
      });
      return null;
    };
    return send(command);
  },
};

const promised = (client: Client) => client.promise?.() ?? client;

export const mysql: Driver<Client> = {
  database: "mysql",
  async execute(client, { sql, parameters, reads }) {
    const [result] = await promised(client).query(sql, parameters);
    return reads ? (result as never) : result.affectedRows;
  },
  async state(client) {
    const [{ serverStatus }] = await promised(client).query("DO 0");
    return serverStatus & 1 ? "open" : serverStatus & 2 ? "autocommit" : "implicit";
  },
  guard(fence, client, isShared) {
    const inner = client.connection ?? client;
    if (!("addCommand" in inner)) return fence.aroundUnknown(client);
    if (isShared) fence.watch(inner, hooks);
    const closers = { close: refuse, destroy: refuse, release() {} };
    const connection = fence.around(inner, { ...hooks, ...closers });
    return inner === client ? connection : overlay(fence.around(client, closers), { connection });
  },
};
