// Node's side of run.py.
import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import { readFileSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { Ledger, Verifier } from "tillhook";

const SPIL =
  "amount paid_amount currency sku_unit sku_type status transaction_token user_id transaction_id".split(
    " ",
  );

function byHand({ provider, secret, headers, query, paths }, body) {
  const hash = (name, ...parts) =>
    parts.reduce((sum, part) => sum.update(part), createHash(name)).digest("hex");
  const hmac = (message, as = "hex") => createHmac("sha256", secret).update(message).digest(as);
  const json = (expected, given) => [expected, given, JSON.parse(body)];
  const form = (text, signature, sign) => {
    const { [signature]: given, ...fields } = Object.fromEntries(new URLSearchParams(text));
    const joined = (between) =>
      Object.keys(fields)
        .sort()
        .map((name) => name + between + fields[name])
        .join("");
    return [sign(joined, fields), given, fields];
  };
  const read = {
    xsolla: () =>
      json(
        createHash("sha1").update(body).update(secret).digest("hex"),
        headers.authorization.slice(10),
      ),
    stripe() {
      const { t, v1 } = Object.fromEntries(
        headers["stripe-signature"].split(",").map((part) => part.split("=")),
      );
      return json(hmac(`${t}.${body}`), v1);
    },
    tebex: () => json(hmac(hash("sha256", body)), headers["x-signature"]),
    carry1st: () => json(hmac(body.toString().trim()), headers["x-signature"]),
    paymentwall: () => form(query, "sig", (joined) => hash("sha256", joined("="), secret)),
    playerio: () => form(body.toString(), "auth", (joined) => hmac(joined(""), "base64url")),
    spil: () =>
      form(body.toString(), "hash", (_, fields) =>
        hash("sha256", secret, SPIL.map((name) => fields[name]).join("")),
      ),
  }[provider];
  const seen = new Set();
  return () => {
    seen.clear();
    const [expected, given, data] = read();
    if (!timingSafeEqual(Buffer.from(expected), Buffer.from(given)))
      throw new Error("bad signature");
    const fields = paths.map((path) => path.reduce((value, name) => value[name], data));
    const isNew = seen.size < seen.add(`${provider}/${fields[2]}/${fields[0]}`).size;
    return [fields, isNew, { status: 204, headers: {}, body: "" }];
  };
}

function withTillhook({ provider, secret, grant_on: grantOn, headers, query, now }, body) {
  const verifier = new Verifier(provider, secret, { grantOn });
  const context = { query: query || undefined, now };
  const seen = new Set();
  const ledger = new Ledger({ claim: (key) => seen.size < seen.add(key).size });
  return () => {
    seen.clear();
    const event = verifier.verify(body, headers, context);
    const fields = [event.kind, event.userId, event.transactionId, event.amount];
    const action = ledger.recordSync(event);
    return [fields, action, event.accept(action)];
  };
}

/** The event loop turns as a server's does: only then are events freed, which counts as their cost. */
async function nanoseconds(call, times) {
  const start = performance.now();
  for (let left = times - 1; left >= 0; left--) {
    globalThis.kept = call();
    if (left % 100 === 0) await setImmediate();
  }
  return ((performance.now() - start) * 1e6) / times;
}

const works = JSON.parse(readFileSync(process.argv[2], "utf8"));
for (const work of works) {
  const calls = [withTillhook, byHand].map((make) => make(work, Buffer.from(work.body)));
  for (let round = 0; round < work.rounds; round++) {
    const times = [];
    for (const call of calls) times.push(await nanoseconds(call, work.times));
    console.log(["time", work.index, ...times].join(" "));
  }
}
for (const times of [100_000, 900_000]) {
  await nanoseconds(withTillhook(works[0], Buffer.from(works[0].body)), times);
  console.log("pages", readFileSync("/proc/self/statm", "utf8").split(" ")[1]);
}
