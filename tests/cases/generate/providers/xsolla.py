"""Xsolla, and with it the rules on options, addresses and money that hold for all providers."""

import hashlib
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlencode

from casekit import ABSENT, BOM, Json, Suite, nested, present, replaced, request, to_json

SECRET = "till-key"
S = Suite("xsolla", SECRET, {"grant_on": "payment"})
STORE = Suite("xsolla", SECRET, {"grant_on": "order_paid"})


def digest(message: bytes) -> str:
    return hashlib.sha1(message + SECRET.encode()).hexdigest()


def signed(body: bytes) -> Json:
    return request(body, headers={"Authorization": f"Signature {digest(body)}"})


def note(word: str, raw: bytes = b"", **fields: Any) -> Json:
    return signed(to_json({"notification_type": word} | fields, raw))


def total(amount: Any = 3, currency: str = "EUR") -> Json:
    return {"total": present({"amount": amount, "currency": currency})}


def payment(raw: bytes = b"", **fields: Any) -> Json:
    usual: Json = {"transaction": {"id": 7}, "user": {"id": "ada"}, "purchase": total()}
    return note("payment", raw, **(usual | fields))


def refund(transaction: Any = 7, code: Any = 1, word: str = "refund") -> Json:
    return note(word, transaction={"id": transaction}, refund_details={"code": code})


def order(word: str = "order_paid", head: Json | None = None, **fields: Any) -> Json:
    head = present({"id": 4, "invoice_id": "7", "amount": "3", "currency": "EUR"} | (head or {}))
    usual: Json = {
        "order": head,
        "user": {"external_id": "ada"},
        "items": [{"sku": "a", "quantity": 1}],
    }
    return note(word, **(usual | fields))


def friends(**fields: str) -> Json:
    fields = {"notification_type": "friends_list", "user": "ada l", "limit": "5"} | fields
    sign = digest("".join(fields[name] for name in sorted(fields)).encode())
    return {"body": "", "query": urlencode(fields | {"sign": sign})}


PING = note("ping")


def setup() -> Iterator[Json]:
    for name, value in [
        ("grant_on", "both"),
        ("colour", "red"),
        ("max_age", 60),
        ("max_body", -1),
        ("allowed_addresses", ["192.0.2.0/33"]),
        ("trusted_proxies", ["proxy"]),
    ]:
        yield S.refuses(f"a bad {name}", options={name: value})
    yield S.refuses("no secrets", secrets=[])
    yield S.refuses("a blank second secret", secrets=[SECRET, "\ufeff \n"])
    yield S.case("a secret in a file", secrets=["x", f"\ufeff{SECRET}\r\n"], request=PING)
    size = len(PING["body"])
    yield S.case("exactly max_body", options={"max_body": size}, request=PING)
    yield S.fails("size before signature", {"body": "x" * 9}, "too_large", 500, max_body=8)


def signatures() -> Iterator[Json]:
    good = digest(PING["body"].encode())
    loose = {"aUTHORIZATION": f"SIGNATURE   {good.upper()}"}
    yield S.reads("any case and spacing", PING | {"headers": loose}, kind="other")
    for name, value in [("short", good[:-2]), ("long", good + "00"), ("not hex", "z" * 40)]:
        sent = PING | {"headers": {"Authorization": f"Signature {value}"}}
        yield S.fails(f"a signature that is {name}", sent, "bad_signature", 400)
    yield S.fails("signature before parsing", replaced(PING, "}", ""), "bad_signature", 400)
    yield S.fails("a body that the host has read", PING | {"body": ""}, "bad_signature", 500)
    yield S.fails("retry unsigned", {"body": "{}"}, "missing_signature", 500, retry_unverified=True)
    query = friends()["query"]
    yield S.reads("a query", friends(), kind="question", user_id="ada l", payload={"limit": "5"})
    changed = {"body": "", "query": query.replace("ada", "bob")}
    yield S.fails("a changed query", changed, "bad_signature", 400)
    yield S.fails("a repeated name", {"body": "", "query": query + "&user=b"}, "malformed", 500)
    yield S.fails(
        "a refund as a query", friends(notification_type="refund"), "missing_signature", 400
    )


def addresses() -> Iterator[Json]:
    options: Json = {
        "allowed_addresses": ["published", "2001:db8::/32"],
        "trusted_proxies": ["192.0.2.0/24"],
    }
    for peer, forwarded, trusted in [
        ("185.30.23.255", "", True),
        ("185.30.24.0", "", False),
        ("::ffff:34.94.69.44", "", True),
        ("2001:db8::9", "", True),
        ("192.0.2.1", "", False),
        ("192.0.2.1", "203.0.113.5, 185.30.20.1, 192.0.2.2", True),
        ("192.0.2.1", "185.30.20.1, 203.0.113.5", False),
        ("192.0.2.1", "185.30.20.1, unknown", False),
        ("203.0.113.5", "185.30.20.1", False),
    ]:
        headers = PING["headers"] | ({"X-Forwarded-For": forwarded} if forwarded else {})
        sent = PING | {"headers": headers, "remote_addr": peer}
        name = f"from {peer} for {forwarded or 'itself'}"
        if trusted:
            yield S.case(name, options=options, request=sent, reply={"status": 204})
        else:
            yield S.fails(name, sent, "untrusted_address", 500, **options)
    stranger = {"remote_addr": "203.0.113.5"}
    unsigned, unreadable = {"body": "{}"} | stranger, signed(b"{") | stranger
    yield S.fails("signature before address", unsigned, "missing_signature", 400, **options)
    yield S.fails("address before reading", unreadable, "untrusted_address", 500, **options)


def leniency() -> Iterator[Json]:
    yield S.reads("a byte-order mark", signed(BOM + payment()["body"].encode()), kind="paid")
    twice = payment(b'"us\\u0065r":{"id":"bob"}')
    yield S.reads("a repeated key", twice, user_id="bob", payload={"user": {"id": "bob"}})
    blanks: Json = total() | {"virtual_items": [], "virtual_currency": None, "subscription": []}
    sent = payment(purchase=blanks, refund_details=[])
    yield S.reads("null and [] for objects", sent, items=[], subscription=None, reason=None)
    nulls: Json = {"virtual_currency": {"name": None, "quantity": None}, "pin_codes": {"drm": ""}}
    yield S.reads("objects of nulls", payment(purchase=total() | nulls), kind="paid", items=[])
    sent = payment(b'"a":"x\xffy","b":"\\ud800"')
    yield S.reads("bad text elsewhere", sent, kind="paid", payload={"a": "x\ufffdy"})
    yield S.reads("a huge number elsewhere", payment(b'"a":1e999'), kind="paid")
    sent = payment(transaction={"id": 2**64 + 1, "external_id": 12}, user={"id": 5})
    ids = {"transaction_id": str(2**64 + 1), "merchant_reference": "12", "user_id": "5"}
    yield S.reads("numbers as ids", sent, **ids)
    yield S.reads("text beyond ASCII", payment(user={"id": "Zoë😀"}), user_id="Zoë😀")
    yield S.reads("a NUL in an id", payment(user={"id": "a\0b"}), user_id="a\0b")
    yield S.reads("100 levels", payment(nested(100)), kind="paid")
    yield S.fails("101 levels", payment(nested(101)), "too_large", 500)
    sent = note("refund", transaction={"id": 7}, purchase=total("lots"))
    yield S.reads("a refund needs only its id", sent, kind="refunded", amount=None, user_id=None)


def strictness() -> Iterator[Json]:
    for name, sent in {
        "an array": signed(b"[]"),
        "text after the JSON": signed(PING["body"].encode() + b"x"),
        "no user": payment(user=[]),
        "an undecodable user": payment(b'"user":{"id":"\xff"}'),
        "an empty id": payment(transaction={"id": ""}),
        "a refund without an id": refund(None),
        "no amount": payment(purchase=total(ABSENT)),
        "a negative amount": payment(purchase=total(-3)),
        "an unreadable amount": payment(purchase=total("3,50")),
        "reading before the test flag": payment(transaction={"dry_run": 1}),
    }.items():
        yield S.fails(name, sent, "malformed", 500)
    for name, line in {
        "no sku": {"quantity": 1},
        "no quantity": {"sku": "a"},
        "a negative quantity": {"sku": "a", "quantity": -1},
        "an unreadable quantity": {"sku": "a", "quantity": "two"},
    }.items():
        yield STORE.fails(name, order(items=[line]), "malformed", 500)
    yield S.fails(
        "dry_run as text", payment(transaction={"id": 7, "dry_run": "1"}), "test_event", 204
    )
    sent = order(billing={"transaction": {"dry_run": 1}})
    yield STORE.fails("dry_run under billing", sent, "test_event", 204)
    sent = note("user_validation", user={"id": "ada"}, transaction={"dry_run": 1})
    yield S.reads("a sandbox question", sent, kind="question", is_test=True, idempotency_key=None)


def money() -> Iterator[Json]:
    for written, currency, amount, minor in [
        ("5", "usd", "5.00", 500),
        ('"2.5000"', "EUR", "2.50", 250),
        ("0", "EUR", "0.00", 0),
        ("1.005", "USD", "1.005", None),
        ("1.5e2", "USD", "150.00", 15000),
        ("700.00", "JPY", "700", 700),
        ("1.5", "KWD", "1.500", 1500),
        ("2.50", "zzz", "2.5", None),
        ("90071992547409.91", "USD", "90071992547409.91", 2**53 - 1),
    ]:
        raw = f'"purchase":{{"total":{{"amount":{written},"currency":"{currency}"}}}}'
        sent = payment(raw.encode(), purchase=ABSENT)
        price = {"amount": amount, "currency": currency.upper(), "amount_minor": minor}
        yield S.reads(f"{written} {currency}", sent, **price)


def fields() -> Iterator[Json]:
    purchase = total() | {
        "pin_codes": {"digital_content": "dlc"},
        "virtual_items": {"items": [{"sku": "hat", "amount": "2"}]},
        "virtual_currency": {"name": "Gold", "sku": "pack", "quantity": 2.5},
    }
    items = [
        {"sku": "Gold", "quantity": 2.5, "type": "virtual_currency", "in_bundle": None},
        {"sku": "hat", "quantity": 2, "type": "virtual_good"},
        {"sku": "dlc", "quantity": 1, "type": "game_key"},
    ]
    yield S.reads("items in their order", payment(purchase=purchase), items=items, unsigned={})
    lines = [{"sku": "a", "quantity": "3", "amount": "[null]", "is_bundle_content": True}]
    items = [{"sku": "a", "quantity": 3, "type": None, "in_bundle": True}]
    yield STORE.reads("a bundle's content", order(items=lines), items=items)
    sent = order(head={"invoice_id": None, "currency_type": "virtual"})
    yield S.reads("paid in coins", sent, kind="paid", transaction_id="order:4", currency=None)
    sent = order(head={"invoice_id": None}, billing={"transaction": {"id": 9, "external_id": "o"}})
    yield S.reads("ids under billing", sent, transaction_id="9", merchant_reference="o")
    sent = order("order_canceled", billing={"refund_details": {"code": "2", "reason": "Bank"}})
    reason = {"code": "2", "text": "Bank"}
    yield STORE.reads("an order charged back", sent, kind="charged_back", reason=reason)
    sent = note("partial_refund", transaction={"id": 7}, purchase=total())
    yield S.reads("a partial refund", sent, kind="partially_refunded", amount=None)
    sent = note("dispute", transaction={"id": 7} | total(8))
    yield S.reads("a dispute", sent, kind="disputed", amount="8.00")
    plan = {"subscription_id": 3, "plan_id": "vip", "date_end": "2031-01-02"}
    read = {"id": "3", "plan_id": "vip", "ends_at": "2031-01-02", "next_charge_at": None}
    yield S.reads(
        "a subscription", note("cancel_subscription", subscription=plan), subscription=read
    )


def replies() -> Iterator[Json]:
    def refusal(code: str, status: int = 400) -> Json:
        return {"status": status, "json": {"error": {"code": code}}}

    yield S.case("reject", request=PING, reject="invalid", reply=refusal("INVALID_PARAMETER"))
    for wanted, code in [
        ({"amount": "3.001", "currency": "EUR"}, "INCORRECT_AMOUNT"),
        ({"amount": "3", "currency": "USD"}, "INCORRECT_AMOUNT"),
        ({"user_id": "ADA"}, "INVALID_USER"),
        ({"merchant_reference": "unsent"}, "INCORRECT_INVOICE"),
    ]:
        name, outcome = (
            " ".join(wanted.values()),
            {"error": "order_mismatch", "reply": refusal(code)},
        )
        yield S.case(f"an order for {name}", request=payment(), check_order=wanted, **outcome)
    yield S.case("by value", request=payment(), check_order={"amount": "3.0", "currency": "eur"})
    catalog, reply = note("partner_side_catalog"), refusal("INVALID_USER", 404)
    yield S.case("no catalog for a stranger", request=catalog, reject="unknown_user", reply=reply)
    for name, sent, data in [
        ("a search", note("user_search"), {"user": {"id": "ada", "name": 'Zoë "Z"'}, "more": 1}),
        ("a key", note("get_pincode"), {"pin_code": "K-1"}),
        ("an empty inventory", note("inventory_get"), {"user": {"id": "ada"}, "items": []}),
        ("a catalog", catalog, [{"item_id": 4, "quantity": 1}]),
        ("an empty catalog", catalog, []),
        ("no friends", friends(), [{"friends": [], "total": 0}]),
    ]:
        yield S.case(
            f"answer {name}", request=sent, answer=data, reply={"status": 200, "json": data}
        )


def ledger() -> Iterator[Json]:
    def paid(transaction: Any, **more: Any) -> Json:
        return payment(transaction={"id": transaction} | more)

    yield S.plays(
        "one grant and one revocation",
        (paid(7), "grant"),
        (paid("7"), "duplicate"),
        (refund(7.0), "revoke"),
        (refund(), "duplicate"),
        (refund(code=2), "notify"),
    )
    yield S.plays("a chargeback first", (refund(code=2), "notify"), (paid(7), "notify"))
    sent = order(billing={"transaction": {"id": 7}})
    yield S.plays("a payment and its order", (paid(7), "grant"), (sent, "notify"))
    test = paid(7, dry_run=1)
    yield S.plays("test and live", (test, "grant"), (paid(7), "grant"), accept_test=True)
    crafted = ["a", "A", "a ", "a/first", "a%2Ffirst", "a/payment/paid", "a\0", "é", "e\u0301"]
    yield S.plays("crafted ids", *((paid(text), "grant") for text in crafted))
    one, two = "9" * 300 + "1", "9" * 300 + "2"
    yield S.plays("long ids", (paid(one), "grant"), (paid(two), "grant"), (refund(two), "revoke"))
    new, won = (note("dispute", transaction={"id": 7}, status=word) for word in ("new", "won"))
    yield S.plays("disputes recur", (new, "notify"), (won, "notify"), (new, "duplicate"))
    part, push = refund(word="partial_refund"), note("inventory_push")
    yield S.plays("no key", (part, "notify"), (part, "notify"), (push, "notify"), (push, "notify"))
    dated = note("partial_refund", transaction={"id": 7}, refund_details={"date": "2031-01-02"})
    yield S.plays("a dated partial refund", (dated, "notify"), (dated, "duplicate"))
    first, second = (note("user_balance_operation", id_operation=n) for n in (1, 2))
    yield S.plays("balances", (first, "notify"), (second, "notify"), (first, "duplicate"))


def goods() -> Iterator[Json]:
    kit = {"sku": "kit", "type": "bundle", "quantity": 1, "amount": "3"}
    sword = {"sku": "sword", "type": "virtual_good", "quantity": 2, "amount": "1"}
    for name, lines, skus in [
        ("with flagged contents", [kit, sword | {"is_bundle_content": True}], ["sword"]),
        ("with unpriced contents", [kit, sword | {"amount": "[null]"}], ["sword"]),
        ("without its contents", [kit, sword], ["kit", "sword"]),
    ]:
        wanted = [{"user_id": "ada", "sku": sku} for sku in skus]
        yield STORE.reads(f"a bundle {name}", order(items=lines), goods=wanted)
    coins = {"virtual_currency": {"name": "coins", "quantity": 5}}
    for gift, player in ({"receiver_id": "bo"}, "bo"), ({"receiver_email": "b@example.com"}, None):
        sent = payment(purchase=total() | coins | {"gift": gift})
        yield S.reads(f"a gift for {player}", sent, user_id="ada", goods=[{"user_id": player}])
    paid = payment(transaction={"id": 7, "payment_date": "1970-01-02T03:00:00+03:00"})
    yield S.reads("its date", paid, occurred_at=86400)
    plan: Json = {"purchase": total() | {"subscription": {"subscription_id": 5, "plan_id": "vip"}}}
    yield S.reads("a plan as goods", payment(**plan), goods=[{"sku": "vip", "quantity": 1}])
    back = note("refund", transaction={"id": 7}, **plan)
    steps = (payment(transaction={"id": 8}), "notify"), (payment(**plan), "grant"), (back, "revoke")
    yield STORE.plays("a subscription beside the Store", *steps, subscriptions=True)


def cases() -> Iterator[Json]:
    for group in setup, signatures, addresses, leniency, strictness, money, fields, replies, ledger:
        yield from group()
    yield from goods()
