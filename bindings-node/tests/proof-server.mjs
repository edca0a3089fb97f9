// The Node twin of tests/proof/server.py, on PostgreSQL: `node proof-server.mjs SOCKET_FD PORT`.
import { createServer } from "node:http";
import pg from "pg";
import { Listener, Verifier } from "tillhook";

const [fd, port] = process.argv.slice(2).map(Number);
const pool = new pg.Pool({ host: "127.0.0.1", port, user: "tillhook", database: "tillhook" });

const move = (sign) => async (event, client) => {
  const gems = sign * event.items[0].quantity;
  await Promise.all([
    client.query("INSERT INTO moves VALUES ($1, $2)", [event.transactionId, gems]),
    client.query("UPDATE players SET gems = gems + $1 WHERE id = $2", [gems, event.userId]),
  ]);
};

const verifier = new Verifier("xsolla", "proof", { grantOn: "order_paid" });
createServer(new Listener(verifier, pool, { grant: move(+1), revoke: move(-1) }).node).listen({
  fd,
});
