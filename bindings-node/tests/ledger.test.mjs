// One suite for every driver.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import pg from "pg";
import { Ledger, Reject, Retry } from "tillhook";
import { at, count, DRIVERS, event, on, query, stored } from "./databases.mjs";

async function actions(ledger, ...events) {
  const seen = [];
  for (const each of events)
    assert.equal((await ledger.process(each, (_, action) => seen.push(action))).status, 204);
  return seen;
}

for (const [driver, [database]] of Object.entries(DRIVERS)) {
  on(driver, "a list of promises is waited for", async (db, ledger) => {
    const work = (failing) => (_event, _action, client) =>
      [1, 20].map(async (delay) => {
        await setTimeout(delay);
        if (delay === failing) throw new Retry();
        await query(client, `INSERT INTO goods VALUES (${delay}, 1)`);
      });
    assert.equal((await ledger.process(event(), work(1))).status, 500);
    await assert.rejects(
      ledger.process(event(), () => new Response("no")),
      /throw/,
    );
    assert.deepEqual(await stored(db), [0, 0]);
    assert.equal((await ledger.process(event(), work())).status, 204);
    assert.deepEqual(await stored(db), [2, 2]);
  });

  on(driver, "grants, revokes and adopts once", async (db, ledger) => {
    const refund = (id) => event(id, { kind: "refunded" });
    assert.deepEqual(await actions(ledger, event(), event(), refund(), refund()), [
      "grant",
      "revoke",
    ]);
    assert.deepEqual(await actions(ledger, event("a"), event("A"), event("a ")), [
      "grant",
      "grant",
      "grant",
    ]);
    assert.deepEqual(await actions(new Ledger(db, { namespace: "other" }), event()), ["grant"]);
    assert.equal(await ledger.adopt("xsolla", [2, "3", 3n]), 2);
    assert.deepEqual(await actions(ledger, event("2"), refund("3")), ["notify", "revoke"]);
  });

  on(driver, "a handler that fails leaves no claim", async (db, ledger) => {
    const paid = event();
    const failing = (fail) =>
      ledger.process(paid, async (_event, _action, client) => {
        await query(client, "INSERT INTO goods VALUES (1, 1)");
        await fail(client);
      });
    assert.deepEqual(
      await failing(() => Promise.reject(new Reject("invalid", "no"))),
      paid.reject("invalid", "no"),
    );
    assert.deepEqual(await failing(() => Promise.reject(new Retry())), paid.retry());
    assert.deepEqual(
      await failing(() => paid.checkOrder({ userId: "other" })),
      paid.reject("unknown_user"),
    );
    await assert.rejects(
      failing(() => Promise.reject(new RangeError())),
      RangeError,
    );
    await assert.rejects(
      failing((client) => query(client, "ROLLBACK")),
      /would end the ledger's transaction/,
    );
    const refuse = () => Promise.reject(new Retry());
    await assert.rejects(
      failing((client) => (async () => query(client, "ROLLBACK"))().catch(refuse)),
      /would end the ledger's transaction/,
    );
    const broken = (client) => query(client, "SELECT * FROM nowhere").catch(refuse);
    assert.deepEqual(await failing(broken), paid.retry());
    if (database === "postgresql") {
      await assert.rejects(
        failing((client) => query(client, "SELECT 1/0").catch(() => {})),
        /did not outlast/,
      );
    }
    await assert.rejects(
      ledger.process(event("1", { type: "user_validation" }), () => {}),
      /no answer/,
    );
    assert.deepEqual(await stored(db), [0, 0]);
    assert.equal((await failing(() => {})).status, 204);
    assert.deepEqual(await stored(db), [2, 1]);
  });

  on(driver, "two requests never share a transaction", async (db, ledger) => {
    const one = (id) =>
      ledger.process(event(id), async (_event, _action, client) => {
        await query(client, `INSERT INTO goods VALUES (${id}, 1)`);
        await setTimeout(1);
        if (id % 2) throw new Retry();
      });
    await Promise.all(Array.from({ length: 80 }, (_, index) => one(index % 40)));
    assert.deepEqual(await stored(db), [40, 20]);
  });

  on(driver, "record needs the user's transaction", async (db, ledger) => {
    await assert.rejects(ledger.record(event()), /not a pool|autocommit/);
    if (driver.includes("pool")) return;
    await query(db, "BEGIN");
    assert.deepEqual(
      [await ledger.record(event()), await ledger.record(event())],
      ["grant", "duplicate"],
    );
    await assert.rejects(actions(ledger, event("2")), /has one open/);
    await query(db, "ROLLBACK");
    assert.deepEqual(await stored(db), [0, 0]);
  });

  on(driver, "check sees whether a commit would keep the claim", async (db, ledger) => {
    const tx = driver.includes("pool")
      ? await (db.connect?.() ?? (db.promise?.() ?? db).getConnection())
      : db;
    try {
      await query(tx, "BEGIN");
      assert.equal(await ledger.record(event(), tx), "grant");
      await ledger.check(event(), tx);
      if (database === "postgresql") await assert.rejects(query(tx, "SELECT 1/0"));
      else for (const sql of ["ROLLBACK", "BEGIN"]) await query(tx, sql);
      await assert.rejects(ledger.check(event(), tx), { name: "TypeError", message: /outlast/ });
      await query(tx, "ROLLBACK");
    } finally {
      if (tx !== db) tx.release();
    }
  });

  on(driver, "twenty duplicates at once are all acknowledged", async (db, ledger) => {
    const grant = (_event, _action, client) => query(client, "INSERT INTO goods VALUES (1, 1)");
    const replies = await Promise.all(
      Array.from({ length: 20 }, () => ledger.process(event(), grant)),
    );
    assert.deepEqual(new Set(replies.map((reply) => reply.status)), new Set([204]));
    assert.deepEqual(await stored(db), [2, 1]);
  });

  on(driver, "a missing table says what to call", async (db, ledger) => {
    await query(db, "DROP TABLE tillhook_ledger");
    await assert.rejects(actions(ledger, event()), {
      name: "ConfigError",
      message: /createTable.*Prisma/,
    });
  });
}

for (const driver of ["pg pool", "mysql2 pool"]) {
  on(driver, "a deadlock is tried again", async (db, ledger) => {
    await query(db, "INSERT INTO goods VALUES (1, 0), (2, 0)");
    let holding = 0;
    const rival = (first, second) =>
      ledger.process(event(first), async (_event, _action, client) => {
        await query(client, `UPDATE goods SET gems = gems + 1 WHERE id = ${first}`);
        holding++;
        while (holding < 2) await setTimeout(1);
        await query(client, `UPDATE goods SET gems = gems + 1 WHERE id = ${second}`);
      });
    await Promise.all([rival(1, 2), rival(2, 1)]);
    assert.ok(holding > 2);
    assert.equal(await count(db, "goods WHERE gems = 2"), 2);
  });

  on(driver, "a connection that dies in a handler costs one retry", async (_, ledger) => {
    const die =
      driver === "pg pool"
        ? "SELECT pg_terminate_backend(pg_backend_pid())"
        : "KILL CONNECTION_ID()";
    await assert.rejects(ledger.process(event(), (_event, _action, client) => query(client, die)));
    assert.deepEqual(await actions(ledger, event()), ["grant"]);
  });
}

on("better-sqlite3", "the synchronous twins", async (db, ledger) => {
  assert.equal(ledger.adoptSync("xsolla", ["2"]), 1);
  assert.throws(() => ledger.processSync(event(), async () => {}), /async handler/);
  assert.equal(
    ledger.processSync(event(), () => db.exec("INSERT INTO goods VALUES (1, 1)")).status,
    204,
  );
  assert.throws(() => ledger.processSync(event("3"), () => Promise.resolve()), /met a promise/);
  db.exec("BEGIN");
  assert.equal(ledger.recordSync(event("4")), "grant");
  ledger.checkSync(event("4"));
  db.exec("ROLLBACK; BEGIN");
  assert.throws(() => ledger.checkSync(event("4")), /did not outlast/);
  db.exec("ROLLBACK");
  assert.deepEqual(await stored(db), [3, 1]);
});

on("better-sqlite3", "a handler's slips are not acknowledged", async (db, ledger) => {
  for (const handler of [
    (event) => event.reject("invalid"),
    () => new Retry(),
    () => db.transaction(() => {}),
    function* () {},
  ]) {
    await assert.rejects(ledger.process(event(), handler), TypeError);
  }
  assert.throws(() => new Ledger(db, { nameSpace: "a" }), /no option nameSpace/);
  assert.deepEqual(await stored(db), [0, 0]);
});

on("better-sqlite3", "only the handler may join its transaction", async (db, ledger) => {
  const running = ledger.process(event(), async () => {
    await setTimeout(20);
    assert.equal(await ledger.adopt("xsolla", ["3"]), 1);
  });
  while (!db.inTransaction) await null;
  assert.throws(() => ledger.recordSync(event("2")), /another request/);
  assert.equal((await running).status, 204);
  assert.deepEqual(await stored(db), [3, 0]);
});

for (const driver of ["better-sqlite3", "pg pool"]) {
  on(driver, "a commit that slips through leaves the payment in doubt", async (db, ledger, log) => {
    const slip = (_event, _action, client) =>
      query(client, "INSERT INTO goods VALUES (1, 1); COMMIT");
    await assert.rejects(ledger.process(event(), slip), { name: "TypeError", message: /in doubt/ });
    assert.equal((await ledger.process(event(), assert.fail)).status, 500);
    assert.match(log.join(), /"1" is in doubt.*`settle`/);
    assert.deepEqual(
      [await ledger.settle("xsolla", 1), await ledger.settle("xsolla", "1")],
      [true, false],
    );
    assert.equal((await ledger.process(event(), assert.fail)).status, 204);
    assert.deepEqual(await stored(db), [2, 1]);
  });
}

on("mysql2 connection", "record leaves no half of a claim", async (db, ledger) => {
  await query(db, "ALTER TABLE tillhook_ledger ADD CHECK (claim_key NOT LIKE '%/first')");
  await query(db, "BEGIN");
  await assert.rejects(ledger.record(event()), /constraint/i);
  await query(db, "COMMIT");
  assert.deepEqual(await stored(db), [0, 0]);
});

on("mysql2 connection", "autocommit is as it was afterwards", async (db, ledger) => {
  for (const setting of [1, 0]) {
    await query(db, `SET autocommit = ${setting}`);
    await ledger.process(event(setting + 1), () => Promise.reject(new Retry()));
    await ledger.process(event(setting + 1), () => {});
    assert.deepEqual(await query(db, "SELECT @@autocommit AS it"), [{ it: setting }]);
  }
});

on("pg pool", "a user who may not delete still grants once", async (db, _, log) => {
  await query(db, "DROP ROLE IF EXISTS clerk; CREATE ROLE clerk LOGIN");
  await query(db, "GRANT SELECT, INSERT ON tillhook_ledger, goods TO clerk");
  const pool = new pg.Pool({ ...at("TILLHOOK_POSTGRESQL_PORT"), user: "clerk" });
  const grant = (_event, _action, client) => client.query("INSERT INTO goods VALUES (1, 1)");
  for (const _ of [1, 2])
    assert.equal((await new Ledger(pool).process(event(), grant)).status, 204);
  await pool.end();
  assert.deepEqual(await stored(db), [2, 1]);
  assert.match(log.join(), /may not delete/);
});

on("pg client", "has no synchronous twins", (_, ledger) => {
  assert.throws(() => ledger.processSync(event(), () => {}), /asynchronous/);
});

test("a custom store needs only claim", async (t) => {
  const keys = new Set();
  const ledger = new Ledger({ claim: async (key) => keys.size < keys.add(key).size });
  assert.deepEqual(
    [await ledger.record(event()), await ledger.record(event())],
    ["grant", "duplicate"],
  );
  const warn = t.mock.method(console, "warn", () => {});
  await ledger.createTable();
  assert.match(warn.mock.calls[0].arguments[0], /does nothing/);
  await assert.rejects(actions(ledger, event("2")), /`record`/);
  await assert.rejects(new Ledger({ claim() {} }).record(event()), /true or false/);
  await assert.rejects(
    ledger.process(event(), () => {}),
    /store of your own/,
  );
});
