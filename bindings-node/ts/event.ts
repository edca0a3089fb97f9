import { call } from "./errors.js";
import { exact, snakeCase } from "./input.js";
import { type NativeEvent, native } from "./native.js";
import {
  type Good,
  type Item,
  type Purchase,
  type Reason,
  readGoods,
  readPurchase,
  type Subscription,
} from "./parts.js";
import { fieldsOf, type Reply, toReply } from "./reply.js";
import { Summary } from "./summary.js";
import type { Action, Kind, Provider, Rejection } from "./words.js";

/** What the game's own records say about a purchase. An `amount` needs its `currency`. */
export interface Order {
  amount?: string | number | bigint;
  currency?: string;
  userId?: string | number | bigint;
  merchantReference?: string | number | bigint;
}

const ORDER_FIELDS: (keyof Order)[] = ["amount", "currency", "userId", "merchantReference"];

const reply = (addon: () => string) => toReply(fieldsOf(call(addon)));

/** @internal */
export let makeEvent: (provider: Provider, core: NativeEvent) => Event;
/** @internal */
export let coreOf: (event: Event) => NativeEvent;

/** An authentic callback. Only `Verifier.verify` makes one. What it does not say is null. */
export class Event {
  declare readonly provider: Provider;
  /** The provider's own word for it, unchanged. */
  declare readonly type: string;
  declare readonly kind: Kind;
  /** The provider's id of the payment, the same on its refund. */
  declare readonly transactionId: string | null;
  /** The id that the game gave the purchase. */
  declare readonly merchantReference: string | null;
  declare readonly userId: string | null;
  /** The exact price in real money, such as "4.99". */
  declare readonly amount: string | null;
  declare readonly currency: string | null;
  /** The price in the currency's smallest unit, where that is a safe integer. */
  declare readonly amountMinor: number | null;
  declare readonly items: readonly Required<Item>[];
  /** When it happened by the provider's clock, in Unix seconds. */
  declare readonly occurredAt: number | null;
  /** Whether the provider flagged it as sandbox. */
  declare readonly isTest: boolean;
  declare readonly subscription: Required<Subscription> | null;
  declare readonly reason: Reason | null;
  /** The same on every retry of this event, and different for any other. */
  declare readonly idempotencyKey: string | null;

  readonly #core: NativeEvent;
  #goods: Good[] | undefined;
  #purchase: Purchase | undefined;
  #payload: Record<string, unknown> | undefined;

  static {
    makeEvent = (provider, core) => new Event(provider, core);
    coreOf = (event) => {
      if (event instanceof Event) return event.#core;
      throw new TypeError("expected an Event from verifier.verify()");
    };
  }

  private constructor(provider: Provider, core: NativeEvent) {
    if (core === undefined) throw new TypeError("only verifier.verify() makes an Event");
    const summary = new Summary(native.summary(core));
    this.#core = core;
    this.provider = provider;
    this.kind = summary.text() as string;
    this.type = summary.text() as string;
    this.transactionId = summary.text();
    this.merchantReference = summary.text();
    this.userId = summary.text();
    this.amount = summary.text();
    this.currency = summary.text();
    this.amountMinor = summary.number();
    this.occurredAt = summary.number();
    this.isTest = summary.flag() as boolean;
    this.subscription = summary.flag()
      ? {
          id: summary.text(),
          planId: summary.text(),
          nextChargeAt: summary.text(),
          endsAt: summary.text(),
          status: summary.text(),
        }
      : null;
    this.reason = summary.flag() ? { code: summary.text(), text: summary.text() } : null;
    this.idempotencyKey = summary.text();
    const items: Required<Item>[] = [];
    while (summary.hasMore()) {
      items.push({
        sku: summary.text() as string,
        quantity: summary.number() as number,
        type: summary.text(),
        inBundle: summary.flag(),
        userId: summary.text(),
      });
    }
    this.items = items;
  }

  /** What to hand over and to whom, with bundles and gifts settled. Empty if only you know. */
  get goods(): readonly Good[] {
    this.#goods ??= readGoods(new Summary(native.goods(this.#core)));
    return this.#goods;
  }

  /** Null until a ledger that remembers purchases has said to grant, revoke or restore. */
  get purchase(): Purchase | null {
    const fields = this.#purchase ? null : native.purchase(this.#core);
    if (fields !== null) this.#purchase = readPurchase(new Summary(fields));
    return this.#purchase ?? null;
  }

  /** Every field that the signature covers. An integer past 2^53 is a string. */
  get payload(): Readonly<Record<string, unknown>> {
    this.#payload ??= JSON.parse(native.payload(this.#core)) as Record<string, unknown>;
    return this.#payload;
  }

  /** Fields that arrived outside the signature. Anyone may have written them. */
  get unsigned(): Readonly<Record<string, string>> {
    return JSON.parse(native.unsigned(this.#core));
  }

  /** Throws a VerificationError (`order_mismatch`) unless the event is what `order` says. */
  checkOrder(order: Order): void {
    const given = Object(order);
    // A model's fields are often getters, which Object.keys does not list.
    const fields = new Set([...Object.keys(given), ...ORDER_FIELDS.filter((it) => it in given)]);
    const entries = [...fields].map((name): [string, unknown] => [name, given[name]]);
    const names = entries.map(([name]) => snakeCase(name));
    const values = entries.map(([name, value]) => (value == null ? null : exact(name, value)));
    call(() => native.checkOrder(this.#core, names, values));
  }

  /** The reply that says the event is dealt with. Send it only after the commit. */
  accept(action?: Action): Reply {
    return reply(() => native.accept(this.#core, action));
  }

  /** The reply that refuses the event. */
  reject(reason: Rejection, message?: string): Reply {
    return reply(() => native.reject(this.#core, reason, message));
  }

  /** The reply that asks the provider to send the event again later. */
  retry(): Reply {
    return reply(() => native.retry(this.#core));
  }

  /** The reply to a question that wants data. */
  answer(data: unknown): Reply {
    const json = JSON.stringify(data) ?? "";
    return reply(() => native.answer(this.#core, json));
  }

  toJSON(): Omit<
    Event,
    "purchase" | "checkOrder" | "accept" | "reject" | "retry" | "answer" | "toJSON"
  > {
    return {
      ...(this as Event),
      goods: this.goods,
      payload: this.payload,
      unsigned: this.unsigned,
    };
  }
}
