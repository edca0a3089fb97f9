import Database from "better-sqlite3";
import { Ledger, Listener, Verifier } from "tillhook";

const [keysUrl, unit, query] = process.argv.slice(2);
const db = new Database(":memory:");
new Ledger(db).createTableSync();
const verifier = new Verifier("admob", { adUnits: [unit], keysUrl });
const listener = new Listener(verifier, db, { grant: () => console.log("granted") });
console.log(`${(await listener.handle("", {}, { query })).status}`);
