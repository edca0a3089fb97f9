// The suite of awkward handlers, on our adapters and on a user's.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { after, mock, test } from "node:test";
import { Ledger, Listener } from "tillhook";
import { checkAdapter, Signer } from "tillhook/testing";
import { DRIVERS, event, on, stored, verifier } from "./databases.mjs";
import { playStory } from "./story.mjs";

const folder = mkdtempSync(`${tmpdir()}/tillhook-`);
after(() => rmSync(folder, { recursive: true }));
mock.method(console, "error", () => {});

for (const [driver, [, connect]] of Object.entries(DRIVERS)) {
  test(`${driver} passes the trials`, () => checkAdapter(() => connect(`${folder}/trials.db`)));
  on(driver, "purchases are remembered", playStory);
}

/** A library's transaction that the ledger knows nothing of. */
class Unit {
  #client;
  constructor(client) {
    this.#client = client;
  }
  query(sql, values) {
    return this.#client.query(sql, values);
  }
}

const adapterOn = (client, faults = {}) => ({
  database: "postgresql",
  placeholder: "$1",
  async transaction(work) {
    await client.query("BEGIN");
    try {
      await work(new Unit(client));
      await client.query("COMMIT");
    } catch (error) {
      await client.query(faults.undo ?? "ROLLBACK");
      throw error;
    }
  },
  async execute(unit, { sql, parameters, reads }) {
    const result = await (faults.bypasses ? client : unit).query(sql, parameters);
    return reads ? result.rows : result.rowCount;
  },
  close: () => client.end(),
});

const connecting = (faults) => async () =>
  adapterOn(
    (await DRIVERS["pg client"][1]()).on("error", () => {}),
    faults,
  );

test("a user's adapter passes the trials", () => checkAdapter(connecting()));

on("pg client", "a user's adapter remembers purchases", (db) => playStory(adapterOn(db)));

test("a faulty adapter fails them", async () => {
  await assert.rejects(checkAdapter(connecting({ undo: "COMMIT" })), /a handler that fails: /);
  await assert.rejects(checkAdapter(connecting({ bypasses: true })), /goes on: .* granted 2 times/);
});

on("pg client", "a user's adapter serves a listener, and record", async (db) => {
  const adapter = adapterOn(db);
  const grant = (_, unit) => unit instanceof Unit && unit.query("INSERT INTO goods VALUES (1, 1)");
  const { body, headers } = new Signer("xsolla", "s").callback({ transactionId: 1 });
  assert.equal(
    (await new Listener(verifier, adapter, { grant }).handle(body, headers)).status,
    204,
  );
  const ledger = new Ledger(adapter);
  await assert.rejects(ledger.record(event("2")), /needs your transaction/);
  await adapter.transaction(async (unit) => {
    assert.equal(await ledger.record(event("2"), unit), "grant");
    await ledger.check(event("2"), unit);
  });
  assert.deepEqual(await stored(db), [4, 1]);
  assert.throws(() => new Ledger({ ...adapter, database: "oracle" }), /unknown database/);
});

on("pg client", "an adapter that does not await its work gets no success", async (db) => {
  async function transaction(work) {
    await db.query("BEGIN");
    work(new Unit(db)).catch(() => {});
    await db.query("ROLLBACK");
  }
  const grant = (_event, _action, unit) => unit.query("INSERT INTO goods VALUES (1, 1)");
  const ledger = new Ledger({ ...adapterOn(db), transaction });
  await assert.rejects(ledger.process(event(), grant), /in doubt/);
});
