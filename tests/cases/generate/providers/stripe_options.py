"""Stripe beyond one Checkout payment: intents, subscriptions, accounts and undone reversals."""

from collections.abc import Iterator
from typing import Any

from casekit import Json, to_json

from .stripe import CHARGE, SESSION, S, dispute, event, refund, session, signed

PLAYER = {"user_id": "ada"}
LINES = [
    {"price": {"id": "old"}, "quantity": 1, "proration": True},
    {"price": {"id": "fee"}, "type": "invoiceitem"},
    {
        "type": "subscription",
        "pricing": {"price_details": {"price": "vip"}},
        "quantity": 2,
        "period": {"end": 1900},
    },
]


def intent(what: str = "succeeded", **changes: Any) -> Json:
    fields = {"id": "pi_7", "amount": 250, "amount_received": 200, "currency": "eur"}
    return event(f"payment_intent.{what}", fields | {"metadata": PLAYER} | changes, f"evt_{what}")


def invoice(**changes: Any) -> Json:
    details = {"subscription": "sub_1", "metadata": PLAYER}
    fields = {"id": "in_1", "amount_paid": 250, "currency": "eur", "lines": {"data": LINES}}
    return event("invoice.paid", fields | {"parent": {"subscription_details": details}} | changes)


def thin(type: str) -> Json:
    about = {"id": "cs_1"}
    return signed(
        to_json({"id": "e", "object": "v2.core.event", "type": type, "related_object": about})
    )


def without_options() -> Iterator[Json]:
    for type in "checkout.session.completed", "charge.refunded", "refund.failed", "invoice.paid":
        yield S.fails(f"a thin {type}", thin(f"v1.{type}"), "malformed", 400)
    yield S.reads(
        "a thin event about no money", thin("v2.core.event_destination.ping"), kind="other"
    )
    free = session(
        mode="payment", payment_status="no_payment_required", payment_intent=None, amount_total=0
    )
    yield S.reads("a free order", free, kind="paid", transaction_id="cs_1", amount="0.00")
    yield S.reads("its time", event("charge.succeeded", CHARGE, created=1700), occurred_at=1700)
    late = event("customer.subscription.updated", {"id": "sub_1", "status": "past_due"})
    yield S.reads("a subscription's status", late, subscription={"status": "past_due"})
    yield S.reads(
        "an invoice is always read",
        invoice(),
        kind="other",
        transaction_id="in_1",
        user_id="ada",
        amount="2.50",
        subscription={"id": "sub_1", "plan_id": "vip", "next_charge_at": "1900"},
        goods=[{"sku": "fee", "quantity": 1}, {"user_id": "ada", "sku": "vip", "quantity": 2}],
    )
    for case_type, action in ("resolution", "revoke"), ("block", "notify"):
        fields = {
            "status": "prevented",
            "payment_method_details": {"card": {"case_type": case_type}},
        }
        prevented = event("charge.dispute.created", CHARGE | fields, "evt_2")
        yield S.plays(
            f"a dispute prevented by {case_type}", (session(), "grant"), (prevented, action)
        )
    taxed = session(total_details={"amount_tax": 50})
    for name, sent in ("session", taxed), ("invoice", invoice(total_excluding_tax=200)):
        yield S.case(
            f"a taxed {name}", request=sent, check_order={"amount": "2", "currency": "EUR"}
        )
    yield S.case(
        "less than its price",
        request=taxed,
        check_order={"amount": "1.5", "currency": "EUR"},
        error="order_mismatch",
    )
    adopted = S.plays("an adopted session", (session(), "notify"), (refund(250), "revoke"))
    yield adopted | {"adopt": ["cs_1"]}


def intents() -> Iterator[Json]:
    on: Json = {"grant_on": "payment_intent"}
    yield S.case(
        "a captured part", options=on, request=intent(), event={"kind": "paid", "amount": "2.00"}
    )
    hold = intent("amount_capturable_updated")
    yield S.plays(
        "an intent and its session",
        (hold, "notify"),
        (intent(), "grant"),
        (session(), "notify"),
        (refund(250), "revoke"),
        **on,
    )
    yield S.plays(
        "a subscription's session under intents",
        (session(mode="subscription", payment_intent=None), "notify"),
        **on,
    )
    for name, sent in ("named", intent(invoice="in_1")), ("bare", intent(metadata={})):
        yield S.plays(f"an invoice's intent, {name}", (sent, "notify"), subscriptions=True, **on)


def subscriptions() -> Iterator[Json]:
    link = event("invoice_payment.paid", {"invoice": "in_1", "payment": {"payment_intent": "pi_7"}})
    cut_off = invoice(lines={"data": LINES, "has_more": True})
    yield S.fails("an invoice with more lines", cut_off, "malformed", 400, subscriptions=True)
    first = session(mode="subscription", payment_intent=None)
    for name, steps in {
        "in order": [
            (first, "notify"),
            (invoice(), "grant"),
            (link, "notify"),
            (refund(250), "revoke"),
        ],
        "with its link last": [
            (invoice(), "grant"),
            (refund(250), "notify"),
            (link, "revoke"),
            (link, "duplicate"),
        ],
        "with its invoice last": [(refund(250), "notify"), (link, "notify"), (invoice(), "notify")],
        "before basil": [(invoice(payment_intent="pi_7"), "grant"), (refund(250), "revoke")],
        "that is no subscription's": [(invoice(parent=None), "notify")],
    }.items():
        yield S.plays(f"a period {name}", *steps, subscriptions=True)


def undoings() -> Iterator[Json]:
    def refunded(at: int) -> Json:
        return event("charge.refunded", CHARGE | {"refunded": True}, f"evt_{at}", created=at)

    failed = event(
        "refund.failed", CHARGE | {"id": "re_1", "status": "failed"}, "evt_f", created=20
    )
    paid, lost, won = session(), dispute("closed", "lost"), dispute("closed", "won")
    for name, steps in {
        "a failed refund": [
            (paid, "grant"),
            (refunded(10), "revoke"),
            (failed, "restore"),
            (refunded(10), "duplicate"),
            (refunded(30), "revoke"),
        ],
        "withheld goods": [(refunded(10), "notify"), (paid, "notify"), (failed, "restore")],
        "a late win": [(paid, "grant"), (lost, "revoke"), (failed, "notify"), (won, "restore")],
        "a win before its loss": [(paid, "grant"), (won, "notify"), (lost, "notify")],
    }.items():
        yield S.plays(name, *steps, restore=True)
    yield S.plays("no restore unless asked", (paid, "grant"), (lost, "revoke"), (won, "notify"))


def senders() -> Iterator[Json]:
    for account, kind in ("acct_1", "paid"), ("acct_2", "other"), (None, "paid"):
        sent = event("checkout.session.completed", SESSION, account=account)
        yield S.case(
            f"the account {account}",
            options={"accounts": ["acct_1"]},
            request=sent,
            event={"kind": kind},
        )
    paid = event("checkout.session.completed", SESSION, live=False)
    back = event("charge.refunded", CHARGE | {"refunded": True}, live=False)
    yield S.plays("a test user", (paid, "grant"), (back, "revoke"), test_users=["ada"])
    yield S.fails("no test user", paid, "test_event", 200, test_users=["bo"])
    nobody = event("checkout.session.completed", SESSION | {"metadata": {}}, live=False)
    yield S.fails("a test purchase of nobody's", nobody, "test_event", 200, test_users=["ada"])


def cases() -> Iterator[Json]:
    for part in without_options, intents, subscriptions, undoings, senders:
        yield from part()
