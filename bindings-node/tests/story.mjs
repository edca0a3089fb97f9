// What a ledger that remembers purchases has to do on every adapter.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { Listener, Verifier } from "tillhook";
import { Signer } from "tillhook/testing";

export const remembering = new Verifier("stripe", "s", { restore: true, subscriptions: true });

const userId = "Zoë 😀 '\\?$1";
const metadata = { user_id: userId };
const price = { amount: 250, currency: "eur" };
const signed = (type, created, object) =>
  new Signer("stripe", "s").sign({
    id: `evt_${created}`,
    type,
    created,
    livemode: true,
    data: { object },
  });
const refund = (intent, created) =>
  signed("charge.refunded", created, {
    id: "ch_1",
    payment_intent: intent,
    ...price,
    refunded: true,
  });

export const paid = signed("checkout.session.completed", 1, {
  id: "cs_1",
  payment_intent: "pi_1",
  payment_status: "paid",
  client_reference_id: "order-1",
  metadata,
  ...price,
});
const failed = signed("refund.failed", 3, {
  id: "re_1",
  status: "failed",
  payment_intent: "pi_1",
  ...price,
});
const invoice = signed("invoice.paid", 4, {
  id: "in_1",
  amount_paid: 250,
  currency: "eur",
  lines: { data: [{ type: "subscription", price: { id: "vip" }, quantity: 2 }] },
  parent: { subscription_details: { subscription: "sub_1", metadata } },
});
const link = signed("invoice_payment.paid", 5, {
  invoice: "in_1",
  payment: { payment_intent: "pi_2" },
});

export async function playStory(db) {
  const [seen, log] = [[], []];
  const note = (action) => (event) => void seen.push([action, event.purchase]);
  const logger = { warn: (line) => log.push(line), error: (line) => log.push(line) };
  const options = { namespace: randomUUID(), logger, grant: note("grant"), revoke: note("revoke") };
  const unready = new Listener(remembering, db, options);
  const listener = new Listener(remembering, db, { ...options, restore: note("restore") });
  async function deliver(to, status, ...requests) {
    for (const { body, headers } of requests) {
      assert.equal((await to.handle(body, headers)).status, status, log.join("\n"));
    }
  }
  await deliver(listener, 200, paid, refund("pi_1", 2));
  await deliver(unready, 500, failed);
  assert.match(log.join(), /no handler for this restore/);
  await deliver(listener, 200, failed, failed, invoice, link, refund("pi_2", 6));

  const shared = { userId, amount: "2.50", currency: "EUR" };
  const order = { ...shared, transactionId: "pi_1", merchantReference: "order-1", goods: [] };
  const goods = [{ userId, sku: "vip", quantity: 2 }];
  const period = { ...shared, transactionId: "in_1", merchantReference: null, goods };
  assert.deepEqual(seen, [
    ["grant", order],
    ["revoke", order],
    ["restore", order],
    ["grant", period],
    ["revoke", period],
  ]);
}
