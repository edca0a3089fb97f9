"""Stripe: JSON with HMACs over a timestamp and the body."""

import hmac
from collections.abc import Iterator
from typing import Any

from casekit import ABSENT, Json, Suite, around, present, replaced, request, to_json

S = Suite("stripe", "whsec_sesame")
NOW = 1_800_000_000
SESSION: Json = {
    "id": "cs_1",
    "payment_intent": "pi_7",
    "payment_status": "paid",
    "amount_total": 250,
    "currency": "eur",
    "client_reference_id": "o-1",
    "metadata": {"user_id": "ada"},
}
CHARGE: Json = {"id": "ch_1", "payment_intent": "pi_7", "amount": 250, "currency": "eur"}


def mac(body: bytes, at: object = NOW, secret: str = S.secret) -> str:
    return hmac.digest(secret.encode(), f"{at}.".encode() + body, "sha256").hex()


def with_header(body: bytes, header: str) -> Json:
    return request(body, headers={"Stripe-Signature": header}, now=NOW)


def signed(body: bytes, at: int = NOW) -> Json:
    return with_header(body, f"t={at},v1={mac(body, at)}")


def event(type: str, object: Json, id: str = "evt_1", live: bool = True, **more: Any) -> Json:
    data = {"object": present(object)}
    return signed(to_json({"id": id, "type": type, "livemode": live, "data": data} | more))


def session(what: str = "completed", id: str = "evt_1", **changes: Any) -> Json:
    return event(f"checkout.session.{what}", SESSION | changes, id)


def refund(cents: int, **changes: Any) -> Json:
    charge = CHARGE | {"amount_refunded": cents, "refunded": cents == CHARGE["amount"]}
    return event("charge.refunded", charge | changes, f"evt_r{cents}")


def dispute(what: str, status: str) -> Json:
    fields = {"id": "du_1", "charge": "ch_1", "status": status, "reason": "fraudulent"}
    return event(f"charge.dispute.{what}", CHARGE | fields, f"evt_{what}_{status}")


def signatures() -> Iterator[Json]:
    paid = session()
    body = paid["body"].encode()
    good, other = mac(body), mac(body, secret="whsec_other")
    for name, header in {
        "the first of two": f"t={NOW},v1={good},v1={other}",
        "the last of three": f"t={NOW},v1=zz,v1={other},v1={good}",
        "v0 beside v1": f"t={NOW},v1={good},v0={other}",
        "the timestamp last": f"v1={good},t={NOW}",
    }.items():
        yield S.reads(name, with_header(body, header), kind="paid")
    yield S.case("two secrets", secrets=["whsec_new", S.secret], request=paid)
    for name, sent, error in [
        ("no header", request(body), "missing_signature"),
        ("v0 alone", with_header(body, f"t={NOW},v0={good}"), "missing_signature"),
        ("only v0 is right", with_header(body, f"t={NOW},v1={other},v0={good}"), "bad_signature"),
        ("another timestamp", with_header(body, f"t={NOW + 1},v1={good}"), "bad_signature"),
        ("no timestamp", with_header(body, f"v1={mac(body, '')}"), "bad_signature"),
        ("a word for a timestamp", with_header(body, f"t=x,v1={mac(body, 'x')}"), "bad_signature"),
        ("a changed body", replaced(paid, ":250", ":950"), "bad_signature"),
        ("a line end added", around(paid, after="\n"), "bad_signature"),
        ("301 seconds old", signed(body, NOW - 301), "stale"),
        ("301 seconds ahead", signed(body, NOW + 301), "stale"),
    ]:
        yield S.fails(name, sent, error, 400)
    yield S.reads("300 seconds old", signed(body, NOW - 300), kind="paid")
    yield S.reads("300 seconds ahead", signed(body, NOW + 300), kind="paid")
    yield S.case("max_age", options={"max_age": 600}, request=signed(body, NOW - 600))
    yield S.fails("max_age looks back only", signed(body, NOW + 301), "stale", 400, max_age=600)
    yield S.refuses("no published addresses", options={"allowed_addresses": ["published"]})


def reading() -> Iterator[Json]:
    fields = {
        "kind": "paid",
        "transaction_id": "pi_7",
        "merchant_reference": "o-1",
        "user_id": "ada",
        "amount": "2.50",
        "currency": "EUR",
        "is_test": False,
        "items": [],
    }
    yield S.case("a payment", request=session(), event=fields, reply={"status": 200, "body": "ok"})
    for name, sent, kind in [
        ("unpaid", session(payment_status="unpaid"), "pending"),
        ("nothing to pay", session(payment_status="no_payment_required"), "other"),
        ("no payment status", session(payment_status=ABSENT), "other"),
        ("settled later", session("async_payment_succeeded"), "paid"),
        ("failed later", session("async_payment_failed", payment_status="unpaid"), "failed"),
        ("expired", session("expired", payment_status="unpaid"), "failed"),
        ("an expanded intent", session(payment_intent={"id": "pi_7"}), "paid"),
        ("a whole refund", refund(250), "refunded"),
        ("a refund without its flag", refund(250, refunded=ABSENT), "refunded"),
        ("a dispute opened", dispute("created", "needs_response"), "disputed"),
        ("a dispute won", dispute("closed", "won"), "disputed"),
        ("an inquiry closed", dispute("closed", "warning_closed"), "disputed"),
        ("a dispute lost", dispute("closed", "lost"), "charged_back"),
    ]:
        yield S.reads(name, sent, kind=kind, transaction_id="pi_7")
    yield S.reads("a partial refund", refund(100), kind="partially_refunded", amount="1.00")
    intent = {"id": "pi_7", "last_payment_error": {"code": "card_declined", "message": "No"}}
    sent, reason = (
        event("payment_intent.payment_failed", intent),
        {"code": "card_declined", "text": "No"},
    )
    yield S.reads("declined", sent, kind="failed", transaction_id="pi_7", reason=reason)
    sent = session(client_reference_id=None, metadata={"merchant_reference": "o-2"})
    yield S.reads("ids in metadata", sent, kind="paid", merchant_reference="o-2", user_id=None)
    yield S.reads("an unknown type", event("a.b", {"id": "x_1"}), kind="other", transaction_id=None)
    line = {"price": {"id": "price_1"}, "current_period_end": NOW}
    plan = {"id": "sub_1", "plan_id": "price_1", "next_charge_at": str(NOW)}
    for what, kind in {"created": "created", "updated": "updated", "deleted": "canceled"}.items():
        sent = event(f"customer.subscription.{what}", {"id": "sub_1", "items": {"data": [line]}})
        yield S.reads(
            f"a subscription {what}", sent, kind=f"subscription_{kind}", subscription=plan
        )
    for currency, amount, minor in [
        ("jpy", "1500", 1500),
        ("krw", "1500", 1500),
        ("mga", "1500.00", 150000),
        ("isk", "15", 15),
        ("ugx", "15", 15),
        ("huf", "15.00", 1500),
        ("kwd", "1.500", 1500),
    ]:
        sent = session(currency=currency, amount_total=1500)
        yield S.reads(f"1500 in {currency}", sent, amount=amount, amount_minor=minor)
    for name, sent in {
        "no type": signed(b'{"id":"evt_1"}'),
        "no amount": session(amount_total=None),
        "no currency": session(currency=None),
        "a negative amount": session(amount_total=-1),
    }.items():
        yield S.fails(name, sent, "malformed", 400)
    test = event("checkout.session.completed", SESSION, live=False)
    yield S.fails("a test", test, "test_event", 200)
    yield S.case(
        "accept_test", options={"accept_test": True}, request=test, event={"is_test": True}
    )
    yield S.case("reject", request=session(), reject="wrong_order", reply={"status": 400})


def cases() -> Iterator[Json]:
    yield from signatures()
    yield from reading()
    paid, lost = session(), dispute("closed", "lost")
    opened, won = dispute("created", "needs_response"), dispute("closed", "won")
    settled = session("async_payment_succeeded", "evt_4")
    yield S.plays(
        "one purchase grants once",
        (event("charge.succeeded", CHARGE, "evt_2"), "notify"),
        (event("payment_intent.succeeded", {"id": "pi_7"}, "evt_3"), "notify"),
        (paid, "grant"),
        (signed(paid["body"].encode(), NOW + 60), "duplicate"),
        (session(id="evt_9"), "duplicate"),
        (settled, "notify"),
    )
    yield S.plays(
        "a delayed method", (session(payment_status="unpaid"), "notify"), (settled, "grant")
    )
    yield S.plays(
        "refunds in parts",
        (paid, "grant"),
        (refund(50), "notify"),
        (refund(50), "duplicate"),
        (refund(100), "notify"),
        (refund(250), "revoke"),
        (lost, "notify"),
    )
    yield S.plays(
        "a lost dispute revokes once",
        (paid, "grant"),
        (opened, "notify"),
        (dispute("funds_withdrawn", "needs_response"), "notify"),
        (dispute("updated", "lost"), "notify"),
        (lost, "revoke"),
        (lost, "duplicate"),
        (won, "notify"),
    )
    yield S.plays(
        "a won dispute revokes nothing",
        (paid, "grant"),
        (opened, "notify"),
        (won, "notify"),
        (refund(250), "revoke"),
    )
    yield S.plays("a refund overtakes", (refund(250), "notify"), (paid, "notify"))
    sent = session(payment_intent=None, subscription="sub_1")
    yield S.reads(
        "a subscription's session", sent, transaction_id="cs_1", subscription={"id": "sub_1"}
    )
    yield S.plays("a subscription's refund", (sent, "grant"), (refund(250), "notify"))
