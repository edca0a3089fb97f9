// Handlers as JavaScript's tutorials teach them, with their mistakes.
import assert from "node:assert/strict";
import { once } from "node:events";
import { Readable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import { drizzle } from "drizzle-orm/node-postgres";
import { integer, pgTable } from "drizzle-orm/pg-core";
import pg from "pg";
import { Ledger, Retry } from "tillhook";
import { count, DRIVERS, event, on, query, stored } from "./databases.mjs";

const insert = (id) => `INSERT INTO goods VALUES (${id}, 1)`;
const status = async (ledger, handler, id = "1") =>
  (await ledger.process(event(id), (_event, _action, client) => handler(client))).status;
const OVER = /transaction is over/;

/** A promise that the test resolves. */
function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return Object.assign(opened, { open });
}

for (const [driver, [database]] of Object.entries(DRIVERS)) {
  const [isPool, isSqlite] = [driver.includes("pool"), database === "sqlite"];

  on(
    driver,
    "the other branches of Promise.all write nothing after one fails",
    async (db, ledger) => {
      const ended = gate();
      let late;
      const handler = (client) => {
        // One connection is as often used by its own name.
        const connections = isPool ? [client] : [client, db];
        late = connections.map((each, id) => ended.then(() => query(each, insert(id))));
        return Promise.all([query(client, insert(9)), Promise.reject(new Retry()), ...late]);
      };
      assert.equal(await status(ledger, handler), 500);
      ended.open();
      await Promise.all(late.map((each) => assert.rejects(each, OVER)));
      assert.deepEqual(await stored(db), [0, 0]);
    },
  );

  on(
    driver,
    "forEach(async) and a forgotten await end inside the transaction",
    async (db, ledger, log) => {
      const handler = (client) => {
        [1, 2].forEach(async (id) => {
          await query(client, "SELECT 1");
          await query(client, insert(id));
        });
        query(client, insert(3));
      };
      assert.equal(await status(ledger, handler), 204);
      assert.deepEqual([await stored(db), log], [[2, 3], []]);
    },
  );

  on(driver, "a write after the commit is logged", async (db, ledger, log) => {
    const ended = gate();
    let late;
    await status(ledger, (client) => {
      late = ended.then(() => query(client, insert(1)));
    });
    ended.open();
    // better-sqlite3 gives the handler the program's own object, so this may be the game's own work.
    await (isSqlite ? late : assert.rejects(late, OVER));
    assert.equal(await count(db, "goods"), isSqlite ? 1 : 0);
    assert.match(log.join(), /order_paid.* for transaction "1": .*(is over|after the commit)/);
  });

  on(driver, "a swallowed commit fails the attempt", async (db, ledger) => {
    for (const end of [
      (it) => query(it, "/* done */ commit"),
      (it) => (it.close ?? it.end).call(it),
    ]) {
      const handler = async (client) => {
        await query(client, insert(1));
        await (async () => end(client))().catch(() => {});
      };
      await assert.rejects(status(ledger, handler), /would end the ledger's transaction/);
    }
    assert.deepEqual(await stored(db), [0, 0]);
  });

  on(driver, "a handler may use savepoints and the ledger", async (db, ledger) => {
    async function handler(client) {
      for (const sql of ["SAVEPOINT a", insert(1), "ROLLBACK TO SAVEPOINT a", insert(2)])
        await query(client, sql);
      assert.equal(await new Ledger(client).record(event("2")), "grant");
      if (isPool) client.release();
      return query(client, "SELECT * FROM goods");
    }
    assert.equal(await status(ledger, handler), 204);
    assert.deepEqual(await stored(db), [4, 1]);
  });

  if (!isPool) continue;
  on(
    driver,
    "a write through the pool is reported, and not made again",
    async (db, ledger, log) => {
      assert.equal(await status(ledger, () => query(db, "SELECT 1"), "2"), 204);
      assert.deepEqual(log, []);
      const handler = () => query(db, insert(1)).then(() => Promise.reject(new Retry()));
      await assert.rejects(status(ledger, handler), /in doubt/);
      assert.match(log.join(), /through another connection/);
      assert.equal(await status(ledger, assert.fail), 500);
    },
  );
}

const goods = pgTable("goods", { id: integer(), gems: integer() });

on("pg pool", "lazy queries run once, wherever they are in the result", async (db, ledger) => {
  await query(db, "ALTER TABLE goods DROP CONSTRAINT goods_pkey");
  const shapes = [
    (lazy) => lazy,
    (lazy) => [lazy, lazy],
    async (lazy) => [[Promise.resolve([lazy])]],
    (lazy) => ({ grants: new Map([["gems", new Set([lazy])]]) }),
  ];
  for (const [id, shape] of shapes.entries()) {
    const handler = (client) => shape(drizzle(client).insert(goods).values({ id }));
    assert.equal(await status(ledger, handler, id + 1), 204);
    assert.equal(await count(db, "goods"), id + 1);
  }
  async function awaitedAndReturned(client) {
    const all = [drizzle(client).insert(goods).values({ id: 9 })];
    await Promise.all(all);
    return all;
  }
  await assert.rejects(status(ledger, awaitedAndReturned, "9"), TypeError);
  assert.equal(await count(db, "goods"), shapes.length);
});

on("better-sqlite3", "work that nothing would start is refused", async (db, ledger) => {
  const method = () => {};
  for (const lazy of [
    method,
    (async function* () {})(),
    Readable.from([]),
    { subscribe: method, pipe: method },
    { execute: method, compile: method },
  ]) {
    for (const result of [lazy, [Promise.resolve({ nested: [lazy] })]]) {
      await assert.rejects(
        status(ledger, () => result),
        /before doing its work/,
      );
    }
  }
  const entity = { save: method, bytes: Buffer.from("a"), at: new Date() };
  assert.equal(await status(ledger, () => [Object.assign(entity, { entity }), db]), 204);
});

on("pg pool", "a forgotten await of a failing query fails the attempt", async (db, ledger) => {
  await assert.rejects(
    status(ledger, (client) => void client.query("SELECT 1/0")),
    /by zero/,
  );
  assert.deepEqual(await stored(db), [0, 0]);
});

on("pg pool", "callbacks and query objects", async (db, ledger) => {
  let kept;
  function handler(client) {
    kept = client;
    assert.ok(client instanceof pg.Client);
    client.query(insert(1), () =>
      client.query("INSERT INTO goods VALUES ($1, 1)", [2], () =>
        client.query(new pg.Query(insert(3))).on("end", () => client.query(insert(4), () => {})),
      ),
    );
  }
  assert.equal(await status(ledger, handler), 204);
  assert.match(String(await new Promise((done) => kept.query(insert(5), done))), OVER);
  assert.match(String(await once(kept.query(new pg.Query(insert(5))), "error")), OVER);
  assert.deepEqual(await stored(db), [2, 4]);
});

on("mysql2 callback pool", "callbacks, streams and prepared statements", async (db, ledger) => {
  const kept = {};
  function handler(client) {
    client.execute("INSERT INTO goods VALUES (?, 1)", [1], () =>
      client.prepare("INSERT INTO goods VALUES (?, 1)", (_, statement) => {
        Object.assign(kept, { client, statement });
        client
          .query("SELECT 2 AS id UNION SELECT 3")
          .on("result", ({ id }) => statement.execute([id], () => {}));
      }),
    );
  }
  assert.equal(await status(ledger, handler), 204);
  assert.match(String(await new Promise((done) => kept.statement.execute([4], done))), OVER);
  assert.match(String(await once(kept.client.query(insert(4)), "error")), OVER);
  assert.deepEqual(await stored(db), [2, 3]);

  const streaming = async (client) =>
    assert.equal((await client.query("SELECT * FROM goods").stream().toArray()).length, 3);
  assert.equal(await status(ledger, streaming, "2"), 204);
  const unheard = (client) => void client.query(insert(1), () => {});
  await assert.rejects(status(ledger, unheard, "3"), { code: "ER_DUP_ENTRY" });
  const cut = (client) => {
    for (const sql of ["KILL CONNECTION_ID()", insert(5)]) client.query(sql).on("error", () => {});
  };
  await assert.rejects(status(ledger, cut, "3"));
  assert.deepEqual(await stored(db), [4, 3]);
});

on(
  "mysql2 pool",
  "its own commit is refused, and a caught duplicate is not",
  async (db, ledger) => {
    for (const name of ["beginTransaction", "commit", "rollback"]) {
      await assert.rejects(
        status(ledger, (client) => client[name]()),
        /would end/,
      );
    }
    let kept;
    async function handler(client) {
      kept = await client.prepare("INSERT INTO goods VALUES (?, 1)");
      await kept.execute([1]);
      await assert.rejects(client.execute(insert(1)), { code: "ER_DUP_ENTRY" });
      await assert.rejects(client.execute("SELECT * FROM nowhere"), { code: "ER_NO_SUCH_TABLE" });
    }
    assert.equal(await status(ledger, handler), 204);
    await assert.rejects(kept.execute([2]), OVER);
    assert.deepEqual(await stored(db), [2, 1]);
  },
);

for (const waitFor of ["all", "allSettled"]) {
  on(
    "mysql2 pool",
    `queries queued behind a deadlock, with Promise.${waitFor}`,
    async (db, ledger) => {
      await query(db, "INSERT INTO goods VALUES (1, 0), (2, 0), (3, 0), (4, 0)");
      const add = (client, id) => client.query(`UPDATE goods SET gems = gems + 1 WHERE id = ${id}`);
      let holding = 0;
      const rival = (first, second) => async (client) => {
        await add(client, first);
        holding++;
        while (holding < 2) await setTimeout(1);
        await Promise[waitFor]([add(client, second), add(client, first + 2)]);
      };
      assert.deepEqual(
        await Promise.all([status(ledger, rival(1, 2), "1"), status(ledger, rival(2, 1), "2")]),
        [204, 204],
      );
      assert.ok(holding > 2);
      assert.deepEqual(
        (await query(db, "SELECT gems FROM goods ORDER BY id")).map((row) => row.gems),
        [2, 2, 1, 1],
      );
    },
  );
}

on("better-sqlite3", "db.transaction() nests", async (db, ledger) => {
  const add = db.transaction((id) => db.prepare(insert(id)).run());
  const handler = (fails) => () => {
    add(1);
    assert.throws(() => add.immediate(1), /UNIQUE/);
    if (fails) throw new Retry();
  };
  assert.equal(ledger.processSync(event(), handler(true)).status, 500);
  assert.equal(ledger.processSync(event(), handler(false)).status, 204);
  assert.deepEqual(await stored(db), [2, 1]);
});

on(
  "better-sqlite3",
  "statements stop with a processSync that met a promise",
  async (db, ledger) => {
    const early = db.prepare("INSERT INTO goods VALUES (?, 1) RETURNING id");
    let [own, late] = [];
    function handler(_event, _action, client) {
      own = client.prepare(insert(1));
      late = [() => own.run(), () => early.get(2)].map((write) => setTimeout().then(write));
      return late;
    }
    assert.throws(() => ledger.processSync(event(), handler), /met a promise/);
    await Promise.all(late.map((each) => assert.rejects(each, OVER)));
    assert.deepEqual(await stored(db), [0, 0]);
    own.run(); // The rest of the program goes on using them.
    assert.deepEqual(early.get(2), { id: 2 });
  },
);

on("better-sqlite3", "nothing follows a rollback by SQLite itself", async (db, ledger) => {
  function handler() {
    db.exec(insert(1));
    assert.throws(() => db.exec("INSERT OR ROLLBACK INTO goods VALUES (1, 1)"), /UNIQUE/);
    assert.throws(() => db.exec(insert(2)), OVER);
  }
  assert.throws(() => ledger.processSync(event(), handler), /UNIQUE/);
  assert.deepEqual(await stored(db), [0, 0]);
});
