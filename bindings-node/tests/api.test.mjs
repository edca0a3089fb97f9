// What the shared cases cannot say: JavaScript's own types, misuses and printed forms.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createRequire } from "node:module";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { inspect } from "node:util";
import { Worker } from "node:worker_threads";
import * as tillhook from "tillhook";
import { Signer } from "tillhook/testing";
import { TokenError, TokenRequest } from "tillhook/xsolla";

const require = createRequire(import.meta.url);
const { Verifier, VerificationError, ConfigError } = tillhook;
const SECRET = "a-secret-nobody-may-see";
const verifier = new Verifier("xsolla", SECRET, { grantOn: "order_paid" });
const signer = new Signer("xsolla", SECRET);
const verified = (sent) => verifier.verify(sent.body, sent.headers, sent);
const sent = signer.callback({ transactionId: 7, userId: 'a"\n\\é😀' });
const event = verified(sent);
const signature = `Signature ${createHash("sha1").update(sent.body).update(SECRET).digest("hex")}`;

test("ESM and CommonJS give the same classes", () => {
  assert.equal(require("tillhook").VerificationError, VerificationError);
  assert.equal(require("tillhook/testing").Signer, Signer);
});

test("bodies and headers in each form", () => {
  const view = new Uint8Array([0, ...sent.body, 0]).subarray(1, -1);
  const headers = { AUTHORIZATION: signature };
  for (const body of [sent.body, view, view.slice().buffer, sent.body.toString()]) {
    for (const form of [
      headers,
      { authorization: [signature] },
      new Headers(headers),
      Object.entries(headers),
    ]) {
      assert.equal(verifier.verify(body, form).userId, 'a"\n\\é😀');
    }
  }
});

test("long text crosses whole", () => {
  for (const userId of ["x".repeat(118), "1".repeat(119), "é😀:".repeat(500)]) {
    assert.equal(verified(signer.callback({ userId })).userId, userId);
  }
});

test("an event outlives its buffer", () => {
  const body = Buffer.from(sent.body);
  const kept = verifier.verify(body, sent.headers);
  body.fill(0);
  assert.equal(kept.payload.order.invoice_id, "7");
});

test("a request is verified once", (t) => {
  const { native } = require(require.resolve("tillhook").replace("index", "native"));
  let crossings = 0;
  // Counts each call on the addon's verifier, and on what it gives, that is handed a body.
  const counting = (target) =>
    new Proxy(target, {
      get: (_, name) => counting(target[name].bind(target)),
      apply(_, __, given) {
        if (given.some((each) => each instanceof Uint8Array)) crossings++;
        const result = target(...given);
        return typeof result === "function" ? counting(result) : result;
      },
    });
  const { Verifier: Native } = native;
  native.Verifier = new Proxy(Native, { construct: (_, given) => counting(new Native(...given)) });
  t.after(() => Object.assign(native, { Verifier: Native }));
  const paid = new Verifier("xsolla", SECRET, { grantOn: "order_paid" }).verify(
    sent.body,
    sent.headers,
  );
  paid.checkOrder({ amount: paid.payload.order.amount, currency: "USD" });
  assert.equal(
    paid.accept(new tillhook.Ledger({ claim: () => true }).recordSync(paid)).status,
    204,
  );
  assert.equal(crossings, 1);
});

test("events are freed with nothing to dispose of", async () => {
  const large = signer.sign({ notification_type: "new", text: "x".repeat(500_000) });
  const before = process.memoryUsage.rss();
  for (let left = 1000; left > 0; left--) {
    verified(large);
    await setImmediate();
  }
  assert.ok(process.memoryUsage.rss() - before < 250e6, "half of what the events held");
});

test("a large integer in the payload is a string", () => {
  const { payload } = verified(
    signer.sign('{"notification_type":"new","a":9007199254740993,"b":5,"__proto__":1}'),
  );
  assert.deepEqual(Object.values(payload), ["new", "9007199254740993", 5, 1]);
});

test("an event shows its fields", () => {
  assert.match(inspect(event), /transactionId: '7'.*amount: '4.99'/s);
  const json = JSON.parse(JSON.stringify(event));
  assert.deepEqual(json.items, [
    { sku: "gems", quantity: 100, type: "virtual_good", inBundle: null, userId: null },
  ]);
  assert.deepEqual(json.goods, [{ userId: event.userId, sku: "gems", quantity: 100 }]);
  assert.deepEqual(["occurredAt" in json, "purchase" in json], [true, false]);
  assert.deepEqual([json.amountMinor, json.payload.order.status, json.unsigned], [499, "paid", {}]);
});

test("misuses are TypeErrors that name the cause", () => {
  for (const [call, message] of [
    [() => verifier.verify(JSON.parse(sent.body), sent.headers), /express\.json\(\).*express\.raw/],
    [() => verifier.verify(sent.body, sent.headers, { query: {} }), /raw query/],
    [() => verifier.verify(sent.body, sent.headers, { now: Date.now() }), /milliseconds/],
    [() => event.checkOrder({}), /nothing to compare/],
    [() => event.checkOrder({ userId: undefined }), /`userId` is null/],
    [() => event.checkOrder({ amount: 4.99, currency: "USD" }), /must be exact/],
    [() => event.checkOrder({ amount: "4.99" }), /`currency`/],
    [() => event.checkOrder({ userId: "x", user_id: event.userId }), /`userId` twice/],
    [() => verifier.verify(sent.body, sent.headers, "a=b"), /third argument/],
    [() => event.reject("nope"), /unknown rejection reason/],
    [() => event.reject(5), /String/],
    [() => new tillhook.Reject("nope"), /unknown rejection reason/],
    [() => verified(signer.callback({ type: "get_pincode" })).accept(), /wants data/],
    [() => new tillhook.Event(), /only verifier/],
  ]) {
    assert.throws(call, { name: "TypeError", message });
  }
});

test("an order's getters are checked", () => {
  class Model {
    currency = "USD";
    get amount() {
      return "50.00";
    }
  }
  assert.throws(() => event.checkOrder(new Model()), { code: "order_mismatch" });
});

test("a bad set-up is named in camel case", () => {
  assert.throws(() => new Verifier("stripe", SECRET, { maxAge: Infinity }), /`maxAge`/);
  assert.throws(() => new Verifier("xsolla", SECRET), {
    name: "ConfigError",
    message: /`grantOn`/,
  });
  assert.throws(() => new Verifier("spil", SECRET, { maxAge: 5 }), /no option `maxAge`/);
  assert.throws(() => new Verifier("spil", undefined), ConfigError);
});

test("a message keeps the words that are not ours", () => {
  assert.throws(() => event.checkOrder({ userId: "`max_age` `big_bad_wolf`" }), {
    message: /`userId`.*`max_age` `big_bad_wolf`/,
  });
});

test("quotes around a secret are named", () => {
  const quoted = () => new Verifier("xsolla", `"${SECRET}"`, { grantOn: "order_paid" });
  assert.throws(() => quoted().verify(sent.body, sent.headers), /quot/);
});

test("nothing printed holds a secret or the body", () => {
  assert.throws(
    () => verifier.verify(sent.body, { authorization: `Signature ${"0".repeat(40)}` }),
    (error) => {
      assert.ok(error instanceof VerificationError && error instanceof Error);
      const printed = inspect([verifier, signer, event, error], { depth: null });
      assert.doesNotMatch(printed, new RegExp(`${SECRET}|${signature.slice(-40)}|buyer@`));
      return error.code === "bad_signature" && error.reply.status === 400;
    },
  );
});

test("worker threads", async () => {
  const code = `const { parentPort, workerData: [path, body] } = require("node:worker_threads");
    parentPort.postMessage(new (require(path).Verifier)("spil", "s").verify(body).payload.status);`;
  const workerData = [require.resolve("tillhook"), new Signer("spil", "s").callback().body];
  const workers = [1, 2, 3].map(() =>
    once(new Worker(code, { eval: true, workerData }), "message"),
  );
  assert.deepEqual((await Promise.all(workers)).flat(), ["PAID", "PAID", "PAID"]);
});

test("a panic is an Error", () => {
  const internal = (name) => require(require.resolve("tillhook").replace("index", name));
  assert.throws(
    () => internal("errors").call(internal("native").native.panicForTest),
    /panicked.*on purpose/,
  );
});

test("a platform without a binary is told how to build one", () => {
  const code = `Object.defineProperty(process, "arch", { value: "mips" }); require("tillhook")`;
  const { stderr } = spawnSync(process.execPath, ["-e", code], {
    cwd: new URL(".", import.meta.url),
  });
  assert.match(stderr.toString(), /no binary that loads on linux-mips.*npm pack/);
});

test("the checkout token", () => {
  const payload = { settings: { project_id: 1 }, user: { id: { value: "é" } } };
  const request = new TokenRequest(7300, "hunter2", payload);
  assert.equal(request.url, new TokenRequest("7300", "k", payload).url);
  assert.equal(request.headers.Authorization, "Basic NzMwMDpodW50ZXIy");
  assert.deepEqual(JSON.parse(request.body), payload);
  const printed = inspect(request, { showHidden: true, getters: true }) + JSON.stringify(request);
  assert.doesNotMatch(printed, /hunter2|NzMw/);
  const url = "https://secure.xsolla.com/paystation4/?token=abc";
  assert.deepEqual(request.readResponse(200, '{"token": "abc"}'), { token: "abc", url });
  const fieldErrors = { a: ["b", "c"] };
  const details = { property_errors: fieldErrors };
  const body = JSON.stringify({ message: "No", request_id: "r", extended_message: details });
  assert.throws(() => request.readResponse(422, Buffer.from(body)), {
    message: /^Xsolla gave no token \(status 422/,
    status: 422,
    xsollaMessage: "No",
    requestId: "r",
    fieldErrors,
  });
  assert.throws(() => request.readResponse(502, ""), TokenError);
  assert.throws(() => request.readResponse(65736, "{}"), TypeError);
  assert.throws(() => new TokenRequest(7300, undefined, payload), ConfigError);
});
