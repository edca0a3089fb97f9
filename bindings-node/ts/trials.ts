import type { Source } from "./adapter.js";
import { recognise } from "./drivers.js";
import { call, misuse, Reject, Retry } from "./errors.js";
import { Ledger } from "./ledger.js";
import { native } from "./native.js";
import { resultReport } from "./run.js";
import { hasMethods } from "./steps.js";
import { Verifier } from "./verifier.js";

const ignore = () => {};
const CLOSERS = ["close", "end", "destroy", "disconnect", "$disconnect"];

/** On MongoDB these words stand for the session's calls. */
const SESSION_CALLS: Record<string, string> = {
  BEGIN: "startTransaction",
  COMMIT: "commitTransaction",
  ROLLBACK: "abortTransaction",
};

async function close(database: Record<string, unknown>): Promise<unknown> {
  const name = CLOSERS.find((name) => hasMethods(database, name));
  const inner = database.$client ?? database.client;
  return name ? Object(database)[name]() : inner && close(Object(inner));
}

async function execute(source: Source, [sql = "", kind]: string[]): Promise<string> {
  let result: unknown;
  const state = source.client && (await source.state?.(source.client));
  await source.transaction?.(async (tx) => {
    result = await source.execute?.(tx, { sql, parameters: [], reads: kind === "rows" });
  }, state ?? "unknown");
  return resultReport(result);
}

async function deliver(source: Source, ledger: Ledger, [id, again = "", ...moves]: string[]) {
  const signer = new native.Signer("xsolla", ["trial"], "{}");
  const { body, headers } = signer.callback(JSON.stringify({ transaction_id: id }));
  const event = new Verifier("xsolla", "trial", { grantOn: "order_paid" }).verify(body, headers);
  const [scripts, late] = [[moves], [] as Promise<unknown>[]];
  const reply = ledger.process(event, async (_event, _action, tx) => {
    const script = scripts.pop() ?? ["run", again];
    while (script.length > 0) {
      const [move, sql = ""] = script.splice(0, 2);
      const method = source.database === "mongodb" && SESSION_CALLS[sql];
      const send = async () =>
        method ? Object(tx)[method]() : source.execute?.(tx, { sql, parameters: [], reads: false });
      if (move === "run") await send();
      else if (move === "swallow") await send().catch(ignore);
      else if (move === "late") late.push(ended.then(send).catch(ignore));
      // biome-ignore lint/suspicious/noThenProperty: this is how a query builder is lazy.
      else if (move === "lazy") return [{ then: (...to: []) => send().then(...to) }];
      else if (move === "reject") throw new Reject("invalid");
      else throw move === "retry" ? new Retry() : new Error("on purpose");
    }
  });
  const ended: Promise<unknown> = Promise.allSettled([reply]);
  await ended;
  await Promise.all(late);
  return `count\0${(await reply).status}`;
}

/**
 * Plays awkward handlers through an adapter on a real database, and throws if any loses or doubles a
 * grant. `connect` gives anything that a `Ledger` takes. It is called for each task, as some cut the
 * connection, and what it gave is then closed: an `Adapter` by its `close` or `end`.
 */
export async function checkAdapter(connect: () => object | PromiseLike<object>): Promise<void> {
  async function connected(job: (source: Source, ledger: Ledger) => Promise<string>) {
    const database = Object(await connect());
    database.on?.("error", ignore);
    try {
      return await job(
        recognise(database),
        new Ledger(database, { namespace: native.TRIAL_NAMESPACE }),
      );
    } finally {
      // Prisma never finishes closing once a transaction's connection has been cut.
      await new Promise((resolve) => {
        const timer = setTimeout(resolve, 1000);
        close(database)
          .catch(ignore)
          .then(() => resolve(clearTimeout(timer)));
      });
    }
  }
  const database = await connected(async (source) => source.database);
  if (database === "store") throw misuse("own_store");
  const next = native.trials(database);
  let cause: unknown;
  for (let report = "done"; ; ) {
    const [task, ...fields] = call(() => next(report)).split("\0");
    if (task === "findings" && fields.length === 0) return;
    if (task === "findings")
      throw new Error(`the adapter is unsafe:\n${fields.join("\n")}`, { cause });
    report = await connected((source, ledger) => {
      if (task === "deliver") return deliver(source, ledger, fields);
      if (task === "execute") return execute(source, fields);
      return ledger.settle("xsolla", fields[0] as string).then(() => "done");
    }).catch((error) => {
      if (task !== "deliver") cause ??= error;
      return "failed\u00000";
    });
  }
}
