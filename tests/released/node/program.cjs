// A program on the Node package of 0.1.0.
const assert = require("node:assert/strict");
const { once } = require("node:events");
const { createServer } = require("node:http");
const Database = require("better-sqlite3");
const Fastify = require("fastify");
const tillhook = require("tillhook");
const { Signer } = require("tillhook/testing");
const { TokenError, TokenRequest } = require("tillhook/xsolla");

const { ConfigError, Event, Ledger, Listener, Reject, Retry, VerificationError, Verifier } =
  tillhook;
const NOW = 1_700_000_000;
const signer = new Signer("xsolla", "s");
const verifier = new Verifier("xsolla", "s", { grantOn: "order_paid", acceptTest: true });

function event(values) {
  const sent = signer.callback(values);
  return verifier.verify(sent.body, sent.headers);
}

function thrown(type, call) {
  let caught;
  assert.throws(call, (error) => {
    caught = error;
    return error instanceof type && error.name === type.name;
  });
  return caught;
}

/** Later releases may add fields. */
function has(object, fields) {
  for (const [name, value] of Object.entries(fields)) assert.deepEqual(object[name], value, name);
}

async function words() {
  const names = {
    Provider: "Xsolla Spil Carry1st Tebex Paymentwall Stripe",
    Kind: `Paid PartiallyPaid Pending Failed Refunded PartiallyRefunded ChargedBack Disputed
      SubscriptionCreated SubscriptionUpdated SubscriptionCanceled Question Other`,
    Action: "Grant Revoke Notify Duplicate Question",
    Rejection: "UnknownUser WrongAmount WrongOrder Invalid",
    ErrorCode: `TooLarge MissingSignature BadSignature UntrustedAddress Malformed Stale TestEvent
      OrderMismatch`,
  };
  for (const [group, text] of Object.entries(names)) {
    for (const name of text.split(/\s+/)) {
      assert.equal(tillhook[group][name], name.replace(/\B[A-Z]/g, "_$&").toLowerCase());
    }
  }
  assert.equal(tillhook.Provider.PlayerIo, "playerio");
  assert.equal(require("tillhook/package.json").name, "tillhook");

  const classes = { ConfigError, Event, Ledger, Listener, Reject, Retry, VerificationError };
  const imported = await import("tillhook");
  has(imported, { ...classes, Verifier });
  for (const group in names) assert.equal(imported[group], tillhook[group]);
  has(await import("tillhook/testing"), { Signer });
  has(await import("tillhook/xsolla"), { TokenError, TokenRequest });
}

function verifying() {
  const strict = new Verifier("xsolla", ["new", "s"], {
    grantOn: "order_paid",
    acceptTest: true,
    allowedAddresses: ["published", "192.0.2.0/24"],
    trustedProxies: ["10.0.0.1"],
    retryUnverified: true,
    maxBody: 4096,
  });
  has(strict, { provider: "xsolla", maxBody: 4096 });
  const sent = signer.callback({
    kind: "paid",
    transactionId: 7n,
    merchantReference: "order-7",
    userId: "ada",
    amount: "19.99",
    currency: "EUR",
    items: [{ sku: "sword", quantity: 2 }],
    isTest: true,
    now: NOW,
  });
  has(sent, { method: "POST", query: "" });
  assert.ok(Buffer.isBuffer(sent.body));
  const headers = { ...sent.headers, "x-forwarded-for": ["192.0.2.1"] };
  const paid = strict.verify(sent.body, headers, { query: "", remoteAddr: "10.0.0.1", now: NOW });
  assert.ok(paid instanceof Event);
  for (const each of [paid, { ...paid }, paid.toJSON(), JSON.parse(JSON.stringify(paid))]) {
    has(each, {
      provider: "xsolla",
      type: "order_paid",
      kind: "paid",
      transactionId: "7",
      merchantReference: "order-7",
      userId: "ada",
      amount: "19.99",
      currency: "EUR",
      amountMinor: 1999,
      isTest: true,
      subscription: null,
      reason: null,
      idempotencyKey: "xsolla/test/7/order_paid/paid",
    });
    has(each.items[0], { sku: "sword", quantity: 2, type: "virtual_good", inBundle: null });
  }
  assert.equal(paid.payload.billing.purchase.total.amount, 19.99);
  has(paid.toJSON(), { payload: paid.payload, unsigned: {} });
  has(event({ kind: "refunded" }).reason, { code: "9", text: "Cancellation by the user request" });
  has(event({ kind: "subscription_created", transactionId: 7, now: NOW }).subscription, {
    id: "7",
    planId: "gems",
    nextChargeAt: "2023-11-14T22:13:20+00:00",
    endsAt: null,
  });

  const bytes = new Uint8Array(sent.body);
  for (const body of [sent.body.toString(), bytes, bytes.buffer]) {
    for (const each of [new Headers(sent.headers), Object.entries(sent.headers)]) {
      assert.equal(verifier.verify(body, each).kind, "paid");
    }
  }
  const text = '{"notification_type":"new"}';
  for (const payload of [text, Buffer.from(text), JSON.parse(text)]) {
    const { Authorization } = signer.sign(payload, { now: NOW }).headers;
    assert.equal(Authorization, "Signature 450b893d98aba8d8eeb65a7f69dada5feba1ff7c");
  }
  for (const provider of ["playerio", "spil", "carry1st", "tebex", "paymentwall", "stripe"]) {
    const { body, headers, query } = new Signer(provider, "a:b").callback();
    const read = new Verifier(provider, "a:b").verify(body, headers, { query });
    assert.deepEqual([read.kind, read.userId, read.accept().status], ["paid", "player-1", 200]);
  }
  const query = `?${new Signer("paymentwall", "s", { signVersion: 1 }).callback().query}&x=1`;
  const first = new Verifier("paymentwall", "s", { signVersion: 1 });
  assert.equal(first.verify("", undefined, { query }).unsigned.x, "1");

  paid.checkOrder({ amount: "19.990", currency: "eur", userId: "ada" });
  paid.checkOrder({ merchantReference: "order-7" });
  has(paid.accept(), { status: 204, body: "" });
  assert.deepEqual([paid.accept("grant").status, paid.retry().status], [204, 500]);
  const no = paid.reject("unknown_user", "who");
  assert.deepEqual([no.status, no.headers["Content-Type"]], [400, "application/json"]);
  assert.deepEqual(JSON.parse(no.body), { error: { code: "INVALID_USER", message: "who" } });
  const answer = event({ type: "user_search" }).answer({ user: { id: "ada" } });
  has(answer, { status: 200, body: '{"user":{"id":"ada"}}' });

  const refused = (verifier, { body, headers }, context) =>
    thrown(VerificationError, () => verifier.verify(body, headers, context));
  const forged = new Signer("xsolla", "a guess").callback();
  const old = new Signer("stripe", "s").sign({ type: "new" }, { now: NOW });
  new Verifier("stripe", "s", { maxAge: 600 }).verify(old.body, old.headers, { now: NOW + 500 });
  const errors = {
    too_large: refused(strict, signer.sign(" ".repeat(5000)), { remoteAddr: "192.0.2.1" }),
    missing_signature: refused(verifier, { body: sent.body }),
    bad_signature: refused(verifier, forged),
    untrusted_address: refused(strict, sent, { remoteAddr: "198.51.100.1" }),
    malformed: refused(verifier, signer.sign("[")),
    stale: refused(new Verifier("stripe", "s"), old, { now: NOW + 500 }),
    test_event: refused(new Verifier("xsolla", "s", { grantOn: "payment" }), sent),
    order_mismatch: thrown(VerificationError, () => paid.checkOrder({ userId: 5 })),
  };
  for (const [code, error] of Object.entries(errors)) assert.equal(error.code, code);
  assert.equal(errors.bad_signature.reply.status, 400);
  assert.equal(refused(strict, forged, { remoteAddr: "192.0.2.1" }).reply.status, 500);
  has(new VerificationError("m", "stale", no), { message: "m", code: "stale", reply: no });
  assert.equal(thrown(ConfigError, () => new Verifier("spil", undefined)).code, "config");
  thrown(ConfigError, () => new Verifier("spil", "s", { noSuchOption: 1 }));
  thrown(TypeError, () => verifier.verify({ parsed: true }));
  thrown(TypeError, () => paid.checkOrder({ amount: 19.99, currency: "EUR" }));
  thrown(TypeError, () => paid.answer({}));
  thrown(TypeError, () => new Reject("no such reason"));
}

/** `suffix` picks the methods: "Sync", or none for those that give a promise. */
async function ledger(suffix) {
  const db = new Database(":memory:");
  db.exec("CREATE TABLE goods (payment)");
  const ledger = new Ledger(db, { namespace: "eu" });
  const call = async (name, ...values) => {
    const result = ledger[name + suffix](...values);
    assert.equal(result instanceof Promise, suffix === "");
    return result;
  };
  const goods = () => db.prepare("SELECT payment FROM goods").pluck().all();
  const handle = (event, action, client) => {
    client.prepare("INSERT INTO goods VALUES (?)").run(`${action} ${event.transactionId}`);
  };
  const failing =
    (error) =>
    (...given) => {
      handle(...given);
      throw error;
    };

  const paid = event({ transactionId: 3 });
  await assert.rejects(call("process", paid, handle), ConfigError);
  await call("createTable");
  assert.equal(await call("adopt", "xsolla", new Set(["1", 2, 1n])), 2);
  const no = new Reject("unknown_user", "who");
  has(no, { name: "Reject", reason: "unknown_user", message: "who" });
  assert.deepEqual(await call("process", paid, failing(no)), paid.reject("unknown_user", "who"));
  assert.deepEqual(await call("process", paid, failing(new Retry())), paid.retry());
  has(await call("process", paid, (it) => it.checkOrder({ userId: "eve" })), { status: 400 });
  await assert.rejects(call("process", paid, failing(new RangeError())), RangeError);
  const refund = event({ transactionId: 2, kind: "refunded" });
  for (const each of [paid, paid, event({ transactionId: 1 }), refund]) {
    has(await call("process", each, handle), { status: 204 });
  }
  assert.deepEqual(goods(), ["grant 3", "notify 1", "revoke 2"]);
  has(await call("process", event({ type: "user_validation" }), () => true), { status: 204 });
  const pin = () => ({ pin_code: "A" });
  has(await call("process", event({ type: "get_pincode" }), pin), { status: 200 });

  await assert.rejects(call("record", paid), TypeError);
  db.exec("BEGIN");
  assert.equal(await call("record", paid), "duplicate");
  assert.equal(await new Ledger(db).record(paid), "grant");
  db.exec("ROLLBACK");
}

async function store() {
  for (const database of ["sqlite", "postgresql", "mysql"]) {
    assert.match(Ledger.tableSql(database), /tillhook_ledger/);
  }
  for (const wrap of [(result) => result, async (result) => result]) {
    const keys = new Set(["eu/xsolla/live/9/order_paid/paid", "eu/xsolla/live/9/first"]);
    const claim = (key) => wrap(!keys.has(key) && Boolean(keys.add(key)));
    const own = new Ledger({ claim }, { namespace: "eu" });
    assert.equal(await own.record(event({ transactionId: 9 })), "duplicate");
    assert.equal(await own.record(event({ transactionId: 9, kind: "refunded" })), "revoke");
    assert.equal(await own.adopt("xsolla", [9, 10]), 1);
  }
}

async function listener() {
  const db = new Database(":memory:");
  db.exec(Ledger.tableSql("sqlite"));
  const [calls, lines] = [[], []];
  const handler = (name) => async (event, client) => {
    assert.ok(event instanceof Event && client === db);
    calls.push(name);
    return true;
  };
  const logger = { warn: () => lines.push("warn"), error: () => lines.push("error") };
  // They are bound, so programs pass them around alone.
  const { handle, node, fastify, fetch } = new Listener(verifier, db, {
    grant: handler("grant"),
    revoke: handler("revoke"),
    notify: handler("notify"),
    questions: { user_validation: handler("question") },
    namespace: "eu",
    logger,
  });
  const sent = (kind) => signer.callback({ kind, transactionId: 1 });

  const { body, headers } = sent("paid");
  has(await handle(body, headers, { query: "", remoteAddr: "::1", now: NOW }), { status: 204 });
  const request = new Request("http://127.0.0.1/", sent("refunded"));
  has(await fetch(request, { remoteAddr: "::1" }), { status: 204 });
  const app = Fastify().register(fastify, { prefix: "/xsolla" });
  has(await app.inject({ url: "/xsolla", ...sent("failed") }), { statusCode: 204 });
  const server = createServer(node).listen(0, "127.0.0.1");
  await once(server, "listening");
  const url = `http://127.0.0.1:${server.address().port}/`;
  has(await globalThis.fetch(url, sent("question")), { status: 204 });
  server.close().closeAllConnections();
  assert.deepEqual(calls, ["grant", "revoke", "notify", "question"]);

  has(await handle("{}"), { status: 400 });
  has(await new Listener(verifier, db, { logger }).handle(body, headers), { status: 500 });
  assert.ok(lines.includes("warn") && lines.includes("error"));
}

function token() {
  const payload = { settings: { project_id: 1 }, user: { id: { value: "ada" } } };
  const request = new TokenRequest(7300, "key", payload);
  assert.equal(request.url, "https://api.xsolla.com/merchant/v2/merchants/7300/token");
  for (const id of ["7300", 7300n]) has(new TokenRequest(id, "key", payload), { url: request.url });
  assert.equal(request.headers.Authorization, "Basic NzMwMDprZXk=");
  assert.equal(typeof request.body, "string");
  assert.deepEqual(JSON.parse(request.body), payload);
  has(request.readResponse(200, Buffer.from('{"token":"t"}')), {
    token: "t",
    url: "https://secure.xsolla.com/paystation4/?token=t",
  });
  const body =
    '{"message":"no","request_id":"r","extended_message":{"property_errors":{"a":["b"]}}}';
  const error = thrown(TokenError, () => request.readResponse(422, body));
  for (const each of [error, new TokenError("m", 422, "no", "r", { a: ["b"] })]) {
    has(each, { status: 422, xsollaMessage: "no", requestId: "r", fieldErrors: { a: ["b"] } });
  }
  thrown(ConfigError, () => new TokenRequest(7300, undefined, payload));
}

async function main() {
  await words();
  verifying();
  await ledger("");
  await ledger("Sync");
  await store();
  await listener();
  token();
  console.log("ok");
}

main();
