// An Xsolla Store listener on node:http and SQLite. Install tillhook and better-sqlite3, then:
//   XSOLLA_SECRET=... node server.mjs
import { createServer } from "node:http";
import Database from "better-sqlite3";
import { Ledger, Listener, Reject, Verifier } from "tillhook";

const db = new Database(process.env.DATABASE ?? "shop.sqlite3");
db.exec(`
  CREATE TABLE IF NOT EXISTS players (id TEXT PRIMARY KEY);
  CREATE TABLE IF NOT EXISTS goods (payment TEXT, player TEXT, sku TEXT, quantity NUMERIC);
  INSERT OR IGNORE INTO players VALUES ('player-1');
`);
await new Ledger(db).createTable();

const verifier = new Verifier("xsolla", process.env.XSOLLA_SECRET, { grantOn: "order_paid" });
const listener = new Listener(verifier, db, {
  grant(event, db) {
    if (event.goods.length === 0) throw new Error("this purchase lists no goods");
    const insert = db.prepare("INSERT INTO goods VALUES (?, ?, ?, ?)");
    for (const good of event.goods) {
      insert.run(event.transactionId, good.userId, good.sku, good.quantity);
    }
  },
  revoke(event, db) {
    db.prepare("DELETE FROM goods WHERE payment = ?").run(event.transactionId);
  },
  questions: {
    user_validation(event, db) {
      const known = db.prepare("SELECT 1 FROM players WHERE id = ?").get(event.userId);
      if (!known) throw new Reject("unknown_user");
      return true;
    },
  },
});

const server = createServer(listener.node).listen(process.env.PORT ?? 8000, "127.0.0.1", () => {
  console.log(`listening on http://127.0.0.1:${server.address().port}`);
});
