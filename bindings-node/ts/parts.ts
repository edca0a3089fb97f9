/** The parts of an event. A field that is optional here is always there on an event's own. */

import type { Summary } from "./summary.js";

/** One line of a purchase. */
export interface Item {
  readonly sku: string;
  readonly quantity: number;
  /** The provider's word for this sort of item. */
  readonly type: string | null;
  /** Whether this line is the content of a bundle that has a line too. */
  readonly inBundle: boolean | null;
  /** The line's own player, where it has one, as in a gift. */
  readonly userId?: string | null;
}

/** The subscription that an event belongs to. The dates are as the provider wrote them. */
export interface Subscription {
  readonly id: string | null;
  readonly planId: string | null;
  readonly nextChargeAt: string | null;
  readonly endsAt: string | null;
  /** The provider's word for its state. */
  readonly status?: string | null;
}

/** Why a payment failed or was reversed, in the provider's code and words. */
export interface Reason {
  readonly code: string | null;
  readonly text: string | null;
}

/** Something to hand over. */
export interface Good {
  /** Who gets it, if the callback says. */
  readonly userId: string | null;
  readonly sku: string;
  readonly quantity: number;
}

/** What the ledger remembers of a payment. */
export interface Purchase {
  /** The id that its paid event had, which a reversal's need not be. */
  readonly transactionId: string;
  readonly merchantReference: string | null;
  /** The buyer. */
  readonly userId: string | null;
  readonly amount: string | null;
  readonly currency: string | null;
  readonly goods: readonly Good[];
}

/** @internal */
export function readGoods(summary: Summary): Good[] {
  const goods: Good[] = [];
  while (summary.hasMore()) {
    goods.push({
      userId: summary.text(),
      sku: summary.text() as string,
      quantity: summary.number() as number,
    });
  }
  return goods;
}

/** @internal */
export function readPurchase(summary: Summary): Purchase {
  return {
    transactionId: summary.text() as string,
    merchantReference: summary.text(),
    userId: summary.text(),
    amount: summary.text(),
    currency: summary.text(),
    goods: readGoods(summary),
  };
}
