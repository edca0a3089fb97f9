// A strict program on the types of 0.1.0. It is compiled, never run.
import { createServer } from "node:http";
import type Database from "better-sqlite3";
import express from "express";
import Fastify from "fastify";
import type mysql from "mysql2/promise";
import type pg from "pg";
import {
  Action,
  type Body,
  type ClientOf,
  ConfigError,
  ErrorCode,
  Event,
  type HeadersLike,
  type Item,
  Kind,
  Ledger,
  Listener,
  type ListenerOptions,
  type Order,
  Provider,
  type Reason,
  Reject,
  Rejection,
  type Reply,
  type RequestContext,
  Retry,
  type Secret,
  type Store,
  type Subscription,
  VerificationError,
  Verifier,
  type VerifierOptions,
} from "tillhook";
import { type Callback, type SignedRequest, Signer } from "tillhook/testing";
import { type Token, TokenError, TokenRequest } from "tillhook/xsolla";

type Text = string | null;
type Id = string | number | bigint;
declare const pool: pg.Pool;
declare const mysqlPool: mysql.Pool;
declare const sqlite: Database.Database;
declare const word: string;
declare const id: Id;
declare const caught: unknown;

[Provider.Xsolla, word] satisfies Provider[];
[Kind.Paid, word] satisfies Kind[];
[Action.Grant, word] satisfies Action[];
[ErrorCode.Stale, word] satisfies ErrorCode[];
[Rejection.UnknownUser, "wrong_amount", "wrong_order", "invalid"] satisfies Rejection[];
Kind.ChargedBack satisfies "charged_back";
["", new Uint8Array(), new ArrayBuffer(0), Buffer.from("")] satisfies Body[];
[{ a: "", b: [""], c: 1, d: undefined }, new Headers(), [["a", "b"]]] satisfies HeadersLike[];
["", undefined, ["", undefined]] satisfies Secret[];

const options: VerifierOptions = {
  grantOn: word ? "order_paid" : "payment",
  signVersion: word ? 1 : id ? 2 : 3,
  acceptTest: true,
  maxAge: 1,
  allowedAddresses: ["published"] as const,
  trustedProxies: [word],
  retryUnverified: undefined,
  maxBody: 1,
};
const values: Callback = {
  kind: Kind.Paid,
  type: word,
  transactionId: id,
  merchantReference: id,
  userId: id,
  amount: word || 5,
  currency: word,
  items: [{ sku: word, quantity: word || 1 }],
  isTest: true,
  now: 1,
};
const context: RequestContext = { query: word, remoteAddr: undefined, now: 1 };
const order: Order = { amount: id, currency: word, userId: id, merchantReference: id };

const signer = new Signer(Provider.Xsolla, process.env.SECRET, options);
const sent: SignedRequest = signer.callback(values);
[new Signer("spil", "s").callback(), signer.sign({}), signer.sign("", { now: 1 })] satisfies {
  method: string;
  query: string;
  headers: Record<string, string>;
  body: Buffer;
}[];
({ method: "", query: "", headers: {}, body: Buffer.from("") }) satisfies SignedRequest;

const verifier = new Verifier("xsolla", process.env.SECRET, options);
new Verifier("spil", ["a", "b"]) satisfies { provider: string; maxBody: number };
verifier.verify("") satisfies Event;
const event = verifier.verify(sent.body, sent.headers, context);
event satisfies {
  provider: string;
  type: string;
  kind: string;
  transactionId: Text;
  merchantReference: Text;
  userId: Text;
  amount: Text;
  currency: Text;
  amountMinor: number | null;
  items: readonly Item[];
  isTest: boolean;
  subscription: Subscription | null;
  reason: Reason | null;
  idempotencyKey: Text;
  payload: Readonly<Record<string, unknown>>;
  unsigned: Readonly<Record<string, string>>;
};
event.items[0] satisfies { sku: string; quantity: number; type: Text; inBundle: boolean | null };
event.subscription satisfies { id: Text; planId: Text; nextChargeAt: Text; endsAt: Text } | null;
event.reason satisfies { code: Text; text: Text } | null;
event.toJSON().amount satisfies Text;
event.checkOrder(order);
const reply: Reply = { status: 200, headers: {}, body: "" };
[
  event.accept(),
  event.accept(Action.Grant),
  event.reject("invalid"),
  event.reject(Rejection.Invalid, word),
  event.retry(),
  event.answer(caught),
] satisfies { status: number; headers: Readonly<Record<string, string>>; body: string }[];

if (caught instanceof Event) caught.kind satisfies Kind;
if (caught instanceof ConfigError) caught.code satisfies "config";
new VerificationError(word, ErrorCode.Stale, reply) satisfies { code: string; reply: Reply };
new Reject("invalid", word).reason satisfies Rejection;
[new Reject("invalid"), new Retry(), new Retry(word), new ConfigError(word)] satisfies Error[];

class Keys implements Store {
  claim(key: string) {
    return key ? true : Promise.resolve(false);
  }
}
const own: Ledger = new Ledger(new Keys(), { namespace: word });
own.record(event) satisfies Promise<Action>;
own.adopt("xsolla", new Set([id])) satisfies Promise<number>;
[Ledger.tableSql("sqlite"), Ledger.tableSql("postgresql"), Ledger.tableSql("mysql")].join();

const pooled: Ledger<pg.Pool> = new Ledger(pool);
pooled.createTable() satisfies Promise<void>;
pooled.process(event, async (event, action, client) => {
  [event, action, client] satisfies [Event, Action, pg.PoolClient];
  client satisfies ClientOf<pg.Pool>;
}) satisfies Promise<Reply>;
new Ledger(mysqlPool).process(event, (_event, _action, it) => it satisfies mysql.PoolConnection);
const local = new Ledger(sqlite);
local.createTableSync();
local.adoptSync(Provider.Spil, [id]) satisfies number;
local.recordSync(event) satisfies Action;
local.processSync(event, (_event, _action, db) => db.prepare("SELECT 1")) satisfies Reply;

const handlers: ListenerOptions<pg.Pool> = {
  grant: (event, client) => client.query("SELECT $1", [event.userId]),
  revoke: async () => {},
  notify() {},
  questions: { user_validation: (_event, client) => client satisfies pg.PoolClient },
  namespace: word,
  logger: { warn(_line: string) {}, error(_line: string) {} },
};
const listener: Listener<pg.Pool> = new Listener(verifier, pool, handlers);
new Listener(verifier, sqlite, { logger: console }).handle("") satisfies Promise<Reply>;
listener.handle(sent.body, sent.headers, context) satisfies Promise<Reply>;
createServer(listener.node);
createServer((request) => verifier.verify("", request.headers));
express().all("/", listener.node);
Fastify().register(listener.fastify, { prefix: "/xsolla" });
listener.fetch(new Request("http://127.0.0.1", sent)) satisfies Promise<Response>;
listener.fetch(new Request("http://127.0.0.1"), caught);

const request = new TokenRequest(id, process.env.KEY, {});
request satisfies { url: string; headers: Record<string, string>; body: string };
const token: Token = request.readResponse(200, sent.body);
token satisfies { token: string; url: string };
new TokenError(word, 422, word, null, { a: [word] }) satisfies Error & {
  status: number;
  xsollaMessage: string;
  requestId: Text;
  fieldErrors: Record<string, string[]>;
};
