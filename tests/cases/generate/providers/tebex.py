"""Tebex: JSON with an HMAC over the body's hex SHA-256."""

import hashlib
import hmac
from collections.abc import Iterator
from typing import Any

from casekit import ABSENT, Json, Suite, around, present, replaced, request, to_json

S = Suite("tebex", "sesame")
PAYMENT: Json = {
    "transaction_id": "tbx-7",
    "status": {"id": 1},
    "price": {"amount": 2.5, "currency": "EUR"},
    "payment_method": {"name": "PayPal"},
    "customer": {"username": {"id": "ada", "username": "Ada"}},
    "products": [{"id": 31, "quantity": 2}],
    "custom": {"merchant_reference": "o-1"},
}


def with_header(body: bytes, message: bytes) -> Json:
    signature = hmac.digest(S.secret.encode(), message, "sha256").hex()
    return request(body, headers={"X-Signature": signature})


def signed(body: bytes) -> Json:
    return with_header(body, hashlib.sha256(body).hexdigest().encode())


def webhook(type: str, subject: Json, id: str = "w-1") -> Json:
    return signed(to_json({"id": id, "type": type, "subject": present(subject)}))


def payment(what: str = "completed", id: str = "w-1", **changes: Any) -> Json:
    return webhook(f"payment.{what}", PAYMENT | changes, id)


def recurring(what: str, id: str = "w-1", **changes: Any) -> Json:
    subject = {
        "reference": "tbx-r-1",
        "next_payment_at": "2030-01-02T03:04:05.000000Z",
        "initial_payment": PAYMENT | {"transaction_id": "tbx-1"},
        "last_payment": PAYMENT,
    }
    return webhook(f"recurring-payment.{what}", subject | changes, id)


def reading() -> Iterator[Json]:
    event = {
        "kind": "paid",
        "transaction_id": "tbx-7",
        "merchant_reference": "o-1",
        "user_id": "ada",
        "amount": "2.50",
        "currency": "EUR",
        "is_test": False,
        "items": [{"sku": "31", "quantity": 2}],
    }
    yield S.case("a payment", request=payment(), event=event, reply={"status": 200, "body": "ok"})
    for what, kind in {
        "refunded": "refunded",
        "dispute.opened": "disputed",
        "dispute.won": "disputed",
        "dispute.closed": "disputed",
        "dispute.lost": "charged_back",
        "invented": "other",
    }.items():
        yield S.reads(what, payment(what), kind=kind, transaction_id="tbx-7")
    sent = payment("declined", decline_reason={"code": "fraud", "message": "No"})
    yield S.reads("declined", sent, kind="failed", reason={"code": "fraud", "text": "No"})
    yield S.reads("completed with another status", payment(status={"id": 19}), kind="other")
    nameless = {"username": None}
    yield S.reads("no player", payment(customer=nameless), kind="paid", user_id=None)
    yield S.reads("our own player", payment(customer=nameless, custom={"user_id": 5}), user_id="5")
    yield S.reads("the store's player first", payment(custom={"user_id": 5}), user_id="ada")
    for what, kind in {
        "started": "subscription_created",
        "renewed": "subscription_updated",
        "status-changed": "subscription_updated",
        "cancellation.requested": "subscription_updated",
        "cancellation.aborted": "subscription_updated",
        "ended": "subscription_canceled",
    }.items():
        plan = {"id": "tbx-r-1", "next_charge_at": "2030-01-02T03:04:05.000000Z"}
        yield S.reads(what, recurring(what), kind=kind, transaction_id="tbx-7", subscription=plan)
    yield S.reads(
        "no last payment", recurring("started", last_payment=None), transaction_id="tbx-1"
    )
    spaced = b'{ "id": "w-1",\n  "type": "basket.abandoned", "url": "a\\/b", "n": 1.10 }\n'
    yield S.reads("the bytes are signed, not the JSON", signed(spaced), kind="other")
    echo = {"status": 200, "json": {"id": 'v"1'}}
    hello = {"request": webhook("validation.webhook", {}, 'v"1'), "action": "notify", "reply": echo}
    yield S.case("each validation is echoed", deliveries=[hello, hello])


def refusals() -> Iterator[Json]:
    paid = payment()
    body = paid["body"].encode()
    for name, sent, error in [
        ("no header", request(body), "missing_signature"),
        ("a changed body", replaced(paid, "2.5", "9.5"), "bad_signature"),
        ("a line end added", around(paid, after="\n"), "bad_signature"),
        ("an HMAC of the body", with_header(body, body), "bad_signature"),
        (
            "an HMAC of the raw hash",
            with_header(body, hashlib.sha256(body).digest()),
            "bad_signature",
        ),
        ("no type", signed(b'{"id":"w-1"}'), "malformed"),
        ("no transaction", payment(transaction_id=ABSENT), "malformed"),
        ("no price", payment(price=None), "malformed"),
        ("a negative price", payment(price={"amount": -1, "currency": "EUR"}), "malformed"),
        ("a negative quantity", payment(products=[{"id": 1, "quantity": -1}]), "malformed"),
    ]:
        yield S.fails(name, sent, error, 400)
    yield S.fails(
        "retry_unverified", request(body), "missing_signature", 500, retry_unverified=True
    )
    test = payment(payment_method={"name": "Test Payments"})
    yield S.fails("a test payment", test, "test_event", 200)
    yield S.case(
        "accept_test", options={"accept_test": True}, request=test, event={"is_test": True}
    )
    published = {"allowed_addresses": ["published"]}
    for address in "18.209.80.3", "54.87.231.232":
        yield S.case(f"from {address}", options=published, request=paid | {"remote_addr": address})
    sent = paid | {"remote_addr": "18.209.80.4"}
    yield S.fails("from elsewhere", sent, "untrusted_address", 400, **published)
    yield S.case("reject", request=paid, reject="unknown_user", reply={"status": 400})
    yield S.refuses("no timestamp", options={"max_age": 60})


def follow_ups() -> Iterator[Json]:
    lines = [
        {"id": 0, "quantity": 2, "custom": {"sku": "gems"}},
        {"id": 0, "quantity": 1},
        {"id": 31, "quantity": 1, "custom": {"sku": "ignored"}, "username": {"id": "bo"}},
    ]
    yield S.reads(
        "lines without a package, and a gift",
        payment(products=lines),
        user_id="ada",
        items=[{"user_id": None}, {"user_id": None}, {"user_id": "bo"}],
        goods=[
            {"user_id": "ada", "sku": "gems", "quantity": 2},
            {"user_id": "ada", "sku": "0"},
            {"user_id": "bo", "sku": "31"},
        ],
    )
    sent = recurring(
        "renewed", last_payment=PAYMENT | {"customer": {}}, status={"description": "Active"}
    )
    yield S.reads("a renewal's player", sent, user_id="ada", subscription={"status": "Active"})
    for price, currency, passes in [
        ("2.50", "EUR", True),
        ("2", "EUR", True),
        ("1.5", "EUR", False),
        ("2", "USD", False),
    ]:
        taxed = payment(fees={"tax": {"amount": 0.5, "currency": currency}})
        order = {"amount": price, "currency": "EUR"}
        error = {} if passes else {"error": "order_mismatch"}
        yield S.case(f"{price} with tax in {currency}", request=taxed, check_order=order, **error)

    def dispute(what: str, day: int) -> Json:
        fields = {"id": day, "type": f"payment.dispute.{what}", "subject": PAYMENT}
        return signed(to_json(fields | {"date": f"1970-01-0{day}T01:00:00+01:00"}))

    yield S.reads("its date", dispute("won", 2), occurred_at=86400)
    steps = (
        (dispute("lost", 2), "revoke"),
        (dispute("won", 3), "restore"),
        (dispute("lost", 4), "revoke"),
    )
    yield S.plays(
        "a dispute that is won and lost again", (payment(), "grant"), *steps, restore=True
    )


def cases() -> Iterator[Json]:
    yield from reading()
    yield from refusals()
    paid, lost, refund = payment(), payment("dispute.lost", "w-4"), payment("refunded", "w-5")
    opened = payment("dispute.opened", "w-2")
    yield S.plays(
        "a lost dispute revokes once",
        (paid, "grant"),
        (payment(id="w-9"), "duplicate"),
        (opened, "notify"),
        (opened, "duplicate"),
        (lost, "revoke"),
        (lost, "duplicate"),
        (refund, "notify"),
        (payment("dispute.won", "w-6"), "notify"),
    )
    yield S.plays(
        "a won dispute revokes nothing",
        (paid, "grant"),
        (opened, "notify"),
        (payment("dispute.won", "w-3"), "notify"),
        (payment("dispute.closed", "w-4"), "notify"),
        (refund, "revoke"),
    )
    yield S.plays("a refund overtakes", (refund, "notify"), (paid, "notify"))
    yield S.plays(
        "each period grants once",
        (recurring("started", "w-2"), "notify"),
        (paid, "grant"),
        (recurring("renewed", "w-3"), "notify"),
        (recurring("renewed", "w-4"), "notify"),
        (payment(id="w-5", transaction_id="tbx-8"), "grant"),
    )
    yield from follow_ups()
