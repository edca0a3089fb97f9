"""Paymentwall: a query with a hash of its joined pairs and the secret."""

import hashlib
from collections.abc import Iterator
from typing import Any

from casekit import ABSENT, Json, Suite, encoded, to_form

S = Suite("paymentwall", "sesame")
GOODS: Json = {"uid": "ada", "goodsid": "kit", "slength": "", "speriod": "", "type": 0, "ref": "b7"}
COINS: Json = {"uid": "ada", "currency": 50, "type": 0, "ref": "b7"}


def pingback(version: int = 3, usual: Json = GOODS, **changes: Any) -> Json:
    fields = encoded(usual | {"sign_version": version if version > 1 else ABSENT} | changes)
    names = sorted(fields) if version > 1 else list(usual)
    message = b"".join(name.encode() + b"=" + fields[name] for name in names) + S.secret.encode()
    signature = hashlib.new("sha256" if version == 3 else "md5", message).hexdigest()
    return {"body": "", "query": to_form(fields | {"sig": signature.encode()}).decode()}


def edited(sent: Json, *edits: tuple[str, str]) -> Json:
    """The request with its query changed after signing."""
    query = sent["query"]
    for old, new in edits:
        assert query.count(old) == 1
        query = query.replace(old, new)
    return sent | {"query": query}


def versions() -> Iterator[Json]:
    goods = [{"sku": "kit", "quantity": 1, "type": "goods"}]
    coins = [{"sku": "currency", "quantity": 50, "type": "virtual_currency"}]
    event: Json = {"kind": "paid", "transaction_id": "b7", "user_id": "ada", "amount": None}
    for version in 1, 2, 3:
        options = {"sign_version": version}
        for name, usual, items in ("goods", GOODS, goods), ("coins", COINS, coins):
            yield S.case(
                f"{name} under version {version}",
                options=options,
                request=pingback(version, usual),
                event=event | {"items": items},
                reply={"status": 200, "body": "OK"},
            )
        sent = edited(pingback(version), ("uid=ada", "uid=eve"))
        yield S.fails(f"changed under version {version}", sent, "bad_signature", 400, **options)
        for other in sorted({1, 2, 3} - {version}):
            name, sent = f"asks for {other} under {version}", pingback(other, sign_version=other)
            yield S.fails(name, sent, "bad_signature", 400, **options)
    yield S.fails("the default is not version 2", pingback(2), "bad_signature", 400)
    for version in 0, 4:
        yield S.refuses(f"version {version}", options={"sign_version": version})
    sent = pingback(1, is_test=1, merchant_reference="o-1")
    event = {"is_test": False, "merchant_reference": None, "unsigned": {"is_test": "1"}}
    yield S.case("version 1 signs no flag", options={"sign_version": 1}, request=sent, event=event)
    yield S.plays(
        "version 1 signs no reason",
        (sent, "grant"),
        (pingback(1, type=2, reason=10), "revoke"),
        sign_version=1,
    )


def reading() -> Iterator[Json]:
    for type, kind in {
        1: "paid",
        201: "paid",
        200: "pending",
        202: "refunded",
        203: "failed",
        12: "subscription_updated",
        13: "subscription_canceled",
        14: "subscription_canceled",
        99: "other",
    }.items():
        yield S.reads(f"type {type}", pingback(type=type), type=str(type), kind=kind)
    for code, kind in {1: "charged_back", 2: "refunded", 10: "partially_refunded"}.items():
        sent = pingback(type=2, reason=code)
        yield S.reads(f"reason {code}", sent, kind=kind, reason={"code": str(code)})
    sent = pingback(3, COINS, type=2, reason=9, currency=-50)
    yield S.reads("coins taken back", sent, kind="refunded", items=[{"quantity": -50}])
    sent = pingback(type=2, reason=9, slength=-1, speriod="month")
    yield S.reads("a period taken back", sent, kind="refunded", subscription={"plan_id": "kit"})
    sent = pingback(uid="Zoë & co+", merchant_reference="o=1", Zone="eu")
    yield S.reads("our own parameters", sent, user_id="Zoë & co+", merchant_reference="o=1")
    yield S.reads("a parameter named widget", pingback(widget="p1"), kind="paid")
    yield S.reads("a flag of 0", pingback(is_test=0), is_test=False)


def refusals() -> Iterator[Json]:
    paid, test = pingback(), pingback(is_test=1)
    no_flag = ("&is_test=1", "")
    for name, sent, error in [
        ("no query", {"body": paid["query"]}, "missing_signature"),
        ("a parameter added", edited(paid, ("&ref", "&x=1&ref")), "bad_signature"),
        ("the flag dropped", edited(test, no_flag), "bad_signature"),
        ("a repeated name", edited(paid, ("&ref", "&uid=eve&ref")), "malformed"),
        ("the flag in a value", edited(test, no_flag, ("=kit", "=kitis_test%3D1")), "malformed"),
        (
            "the flag under a longer name",
            edited(pingback(goodsid="cash", is_test=1), ("=cash", "=cas"), ("is_test", "his_test")),
            "malformed",
        ),
        (
            "a pair in a name",
            edited(test, no_flag, ("goodsid=kit", "goodsid%3Dkitis_test=1")),
            "malformed",
        ),
        ("a pair in a user id", pingback(uid="evetype=0"), "malformed"),
        ("a widget's parameters", pingback(key="k", widget="p1"), "malformed"),
        ("a widget's parameters, cut", pingback(v="key=k", w="mewidget=p1"), "malformed"),
        ("no type", pingback(type=ABSENT), "malformed"),
        ("no reference", pingback(ref=""), "malformed"),
        ("no player", pingback(uid=ABSENT), "malformed"),
        ("no goods", pingback(goodsid=ABSENT), "malformed"),
        ("negative coins paid", pingback(3, COINS, currency=-50), "malformed"),
    ]:
        yield S.fails(name, sent, error, 400)
    yield S.case("a test", request=test, error="test_event", reply={"status": 200, "body": "OK"})
    yield S.case(
        "accept_test", options={"accept_test": True}, request=test, event={"is_test": True}
    )
    published = {"allowed_addresses": ["published"]}
    for address in "174.36.92.186", "174.37.14.28", "216.127.71.255":
        yield S.case(f"from {address}", options=published, request=paid | {"remote_addr": address})
    sent = paid | {"remote_addr": "216.127.72.0"}
    yield S.fails("from elsewhere", sent, "untrusted_address", 400, **published)
    yield S.case("reject", request=paid, reject="unknown_user", reply={"status": 400})
    yield S.refuses("no timestamp", options={"max_age": 60})


def cart() -> Iterator[Json]:
    # Already in the order in which the SDK signs: by name, and a list by its places as numbers.
    lines = {f"goodsid[{place}]": f"kit-{place}" for place in range(11)}
    fields = encoded(lines | {"ref": "b7", "sign_version": 2, "type": 0, "uid": "ada"})
    message = b"".join(name.encode() + b"=" + value for name, value in fields.items())
    signature = hashlib.md5(message + S.secret.encode()).hexdigest().encode()
    sent = {"body": "", "query": to_form(fields | {"sig": signature}).decode()}
    event = {"kind": "paid", "goods": [{"sku": sku, "quantity": 1} for sku in lines.values()]}
    yield S.case("a cart", options={"sign_version": 2}, request=sent, event=event)
    folded = edited(sent, ("=kit-9&goodsid%5B10%5D=", "=kit-9goodsid%5B10%5D%3D"))
    yield S.fails("a cart's line folded into another", folded, "malformed", 400, sign_version=2)
    back = pingback(usual=COINS, type=2, currency=-50)
    yield S.reads("goods count upwards", back, items=[{"quantity": -50}], goods=[{"quantity": 50}])


def declined() -> Iterator[Json]:
    paid, bad = pingback(), pingback(type=202)
    yield S.plays("a bad review after a grant", (paid, "grant"), (bad, "revoke"))
    yield S.plays("a payment after its bad review", (bad, "notify"), (paid, "notify"))


def cases() -> Iterator[Json]:
    yield from versions()
    yield from reading()
    yield from refusals()
    paid, part = pingback(), pingback(type=2, reason=10)
    refund, chargeback = pingback(type=2, reason=9), pingback(type=2, reason=1)
    yield S.plays(
        "a chargeback revokes once",
        (paid, "grant"),
        (paid, "duplicate"),
        (part, "notify"),
        (part, "notify"),
        (chargeback, "revoke"),
        (chargeback, "duplicate"),
        (refund, "notify"),
    )
    review = pingback(type=200)
    yield S.plays(
        "a good review", (review, "notify"), (pingback(type=201), "grant"), (paid, "notify")
    )
    yield S.plays("a bad review", (review, "notify"), (pingback(type=202), "notify"))
    yield S.plays("a refund overtakes", (refund, "notify"), (paid, "notify"))
    sent = pingback(ref="b7s")
    recut = edited(sent, ("=b7s", "=b7"), ("sign_version", "ssign_version"))
    yield S.fails("a cut that changes the order", recut, "bad_signature", 400)
    sent = pingback(ref="b7r", s="x")
    recut = edited(sent, ("=b7r", "=b7"), ("&s=", "&rs="))
    yield S.plays("another cut is a duplicate", (sent, "grant"), (recut, "duplicate"))
    recut = edited(pingback(), ("&sign_version=", "sign_ve&rsion="))
    yield S.fails("a name split into the reference", recut, "malformed", 400)
    recut = edited(
        pingback(type=2, reason=10, goodsid="kit"), ("=kit", "=kitreas"), ("reason=", "on=")
    )
    yield S.fails("a partial reversal cut into a whole one", recut, "malformed", 400)
    yield from cart()
    yield from declined()
