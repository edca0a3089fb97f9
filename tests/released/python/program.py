"""A program on the Python package of 0.1.0."""

import asyncio
import dataclasses
import io
import json
import logging
import pickle
import sqlite3
from contextlib import asynccontextmanager, contextmanager
from decimal import Decimal

import tillhook
from tillhook import (
    Action,
    AsyncLedger,
    AsyncListener,
    ConfigError,
    ErrorCode,
    Event,
    Item,
    Kind,
    Ledger,
    Listener,
    Provider,
    Reason,
    Reject,
    Rejection,
    Reply,
    Retry,
    Subscription,
    VerificationError,
    Verifier,
)
from tillhook.testing import SignedRequest, Signer
from tillhook.xsolla import Token, TokenError, TokenRequest

NOW = 1_700_000_000
OLD_KEYS = {"eu/xsolla/live/9/order_paid/paid", "eu/xsolla/live/9/first"}
signer = Signer(provider="xsolla", secret="s")
verifier = Verifier(provider="xsolla", secret="s", grant_on="order_paid", accept_test=True)


def event(**values):
    sent = signer.callback(**values)
    return verifier.verify(sent.body, sent.headers)


def raised(kind, call, *arguments, **named):
    try:
        call(*arguments, **named)
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__}")


def refused(verifier, sent, **context):
    return raised(VerificationError, verifier.verify, sent.body, sent.headers, **context)


def throw(error):
    raise error


def words():
    assert isinstance(tillhook.__version__, str)
    for names, text in {
        Provider: "xsolla playerio spil carry1st tebex paymentwall stripe",
        Kind: "paid partially_paid pending failed refunded partially_refunded charged_back "
        "disputed subscription_created subscription_updated subscription_canceled question other",
        Action: "grant revoke notify duplicate question",
        Rejection: "unknown_user wrong_amount wrong_order invalid",
        ErrorCode: "too_large missing_signature bad_signature untrusted_address malformed stale "
        "test_event order_mismatch",
    }.items():
        assert names.__name__ in tillhook.__all__
        for word in text.split():
            assert getattr(names, word.upper()) == f"{getattr(names, word.upper())}" == word


def verifying():
    strict = Verifier(
        "xsolla",
        ["new", "s"],
        grant_on="order_paid",
        accept_test=True,
        allowed_addresses=["published", "192.0.2.0/24"],
        trusted_proxies=["10.0.0.1"],
        retry_unverified=True,
        max_body=4096,
    )
    assert (strict.provider, strict.max_body, verifier.max_body) == ("xsolla", 4096, 1 << 20)
    sent = signer.callback(
        kind="paid",
        transaction_id=7,
        merchant_reference="order-7",
        user_id="ada",
        amount=Decimal("19.99"),
        currency="EUR",
        items=[{"sku": "sword", "quantity": 2}],
        is_test=True,
        now=NOW,
    )
    assert sent == SignedRequest(method="POST", query="", headers=sent.headers, body=sent.body)
    headers = sent.headers | {"X-Forwarded-For": "192.0.2.1"}
    paid = strict.verify(body=sent.body, headers=headers, query="", remote_addr="10.0.0.1", now=NOW)
    assert isinstance(paid, Event)
    assert (paid.provider, paid.type, paid.kind) == ("xsolla", "order_paid", "paid")
    assert (paid.transaction_id, paid.merchant_reference, paid.user_id) == ("7", "order-7", "ada")
    assert (paid.amount, paid.currency, paid.amount_minor) == (Decimal("19.99"), "EUR", 1999)
    assert paid.items == [Item(sku="sword", quantity=2, type="virtual_good", in_bundle=None)]
    assert paid.items == [Item("sword", 2, "virtual_good", None)]
    assert type(paid.items[0].quantity) is int
    assert dataclasses.asdict(paid.items[0])["sku"] == "sword"
    assert (paid.is_test, paid.subscription, paid.reason, paid.unsigned) == (True, None, None, {})
    assert paid.idempotency_key == "xsolla/test/7/order_paid/paid"
    assert paid.payload["billing"]["purchase"]["total"]["amount"] == Decimal("19.99")
    assert json.loads(paid.to_json())["amount"] == "19.99"
    assert event(kind="refunded").reason == Reason(
        code="9", text="Cancellation by the user request"
    )
    assert event(kind="subscription_created", transaction_id="7", now=NOW).subscription == (
        Subscription(
            id="7", plan_id="gems", next_charge_at="2023-11-14T22:13:20+00:00", ends_at=None
        )
    )

    for body in sent.body.decode(), bytearray(sent.body), memoryview(sent.body):
        assert verifier.verify(body, sent.headers).kind == "paid"
    signature = sent.headers["Authorization"]
    for headers in (
        [("authorization", signature)],
        [(b"authorization", signature.encode())],
        {"HTTP_AUTHORIZATION": signature, "wsgi.version": (1, 0), "wsgi.multithread": False},
    ):
        assert verifier.verify(sent.body, headers).kind == "paid"
    for secret in b"s", ("new", b"s"), " s\n":
        Verifier("xsolla", secret, grant_on="payment", accept_test=True).verify(
            sent.body, sent.headers
        )
    for payload in '{"notification_type":"new"}', b'{"notification_type":"new"}':
        new = signer.sign(payload=payload, now=NOW)
        assert new.headers["Authorization"] == "Signature 450b893d98aba8d8eeb65a7f69dada5feba1ff7c"
    new = signer.sign({"notification_type": "new"})
    assert verifier.verify(new.body, new.headers).kind == "other"

    for provider in "playerio", "spil", "carry1st", "tebex", "paymentwall", "stripe":
        each = Signer(provider, "a:b").callback()
        read = Verifier(provider, "a:b").verify(each.body, each.headers, query=each.query.encode())
        assert (read.kind, read.user_id, read.accept().status) == ("paid", "player-1", 200)
    each = Signer("paymentwall", "s", sign_version=1).callback()
    read = Verifier("paymentwall", "s", sign_version=1).verify(b"", query=f"?{each.query}&x=1")
    assert (each.method, read.unsigned["x"]) == ("GET", "1")

    paid.check_order(amount=paid.amount, currency="eur", user_id="ada")
    paid.check_order(amount="19.990", currency="EUR", merchant_reference="order-7")
    mismatch = raised(VerificationError, paid.check_order, amount=20, currency="EUR")
    assert (mismatch.code, mismatch.reply.status) == ("order_mismatch", 400)
    assert "INCORRECT_AMOUNT" in mismatch.reply.body
    raised(ValueError, paid.reject, "no such reason")
    raised(TypeError, paid.check_order, amount=19.99, currency="EUR")
    raised(TypeError, verifier.verify, {"parsed": True})
    raised(ValueError, paid.answer, {})
    raised(ValueError, Reject, "no such reason")

    assert isinstance(paid.accept(), Reply)
    assert paid.accept() == paid.accept(action="grant")
    assert (paid.accept().status, paid.accept().body, paid.retry().status) == (204, "", 500)
    no = paid.reject(reason="unknown_user", message="who")
    assert (no.status, no.headers["Content-Type"]) == (400, "application/json")
    assert json.loads(no.body) == {"error": {"code": "INVALID_USER", "message": "who"}}
    answer = event(type="user_search").answer(data={"user": {"id": "ada"}})
    assert (answer.status, json.loads(answer.body)) == (200, {"user": {"id": "ada"}})

    forged = Signer("xsolla", "a guess").callback()
    old = Signer("stripe", "s").callback(now=NOW)
    assert Verifier("stripe", "s", max_age=600).verify(old.body, old.headers, now=NOW + 500.5)
    for code, error in {
        "too_large": refused(strict, signer.sign(" " * 5000), remote_addr="192.0.2.1"),
        "missing_signature": raised(VerificationError, verifier.verify, sent.body),
        "bad_signature": refused(verifier, forged),
        "untrusted_address": refused(strict, sent, remote_addr="198.51.100.1"),
        "malformed": refused(verifier, signer.sign("[")),
        "stale": refused(Verifier("stripe", "s"), old, now=NOW + 500),
        "test_event": refused(Verifier("xsolla", "s", grant_on="order_paid"), sent),
    }.items():
        copy = pickle.loads(pickle.dumps(error))
        assert (error.code, copy.code, copy.reply) == (code, code, error.reply)
    assert refused(verifier, forged).reply.status == 400
    assert refused(strict, forged, remote_addr="192.0.2.1").reply.status == 500
    assert str(VerificationError(message="m", code="stale", reply=no)) == "m"
    raised(ConfigError, Verifier, "spil", "")
    raised(ConfigError, Verifier, "spil", "s", no_such_option=1)
    assert "grant_on" in str(raised(ConfigError, Verifier, "xsolla", "s"))


class Store:
    def __init__(self):
        self.keys = set(OLD_KEYS)

    def claim(self, key):
        is_new = key not in self.keys
        self.keys.add(key)
        return is_new

    @contextmanager
    def transaction(self):
        before = set(self.keys)
        try:
            yield
        except BaseException:
            self.keys = before
            raise


class AsyncStore:
    def __init__(self):
        self.store = Store()

    async def claim(self, key):
        return self.store.claim(key)

    @asynccontextmanager
    async def transaction(self):
        with self.store.transaction():
            yield


def ledger():
    db = sqlite3.connect(":memory:")
    db.execute("CREATE TABLE goods (payment)")
    ledger, actions = Ledger(connection=db, namespace="eu"), []
    ledger.create_table()
    for database in "sqlite", "postgresql", "mysql":
        assert "tillhook_ledger" in Ledger.table_sql(database=database)
    assert ledger.adopt(provider="xsolla", transaction_ids=iter(["1", 2, "1"])) == 2

    def handle(event, action):
        actions.append(action)
        db.execute("INSERT INTO goods VALUES (?)", (event.transaction_id,))

    def failing(error):
        return lambda *call: (handle(*call), throw(error))

    paid = event(transaction_id=3)
    no = Reject(reason="unknown_user", message="who")
    assert (no.reason, no.message, Reject("invalid").message) == ("unknown_user", "who", None)
    assert ledger.process(paid, failing(no)) == paid.reject("unknown_user", "who")
    assert ledger.process(paid, failing(Retry())) == paid.retry()
    assert ledger.process(paid, lambda event, _: event.check_order(user_id="eve")).status == 400
    raised(KeyError, ledger.process, paid, failing(KeyError()))
    assert db.execute("SELECT * FROM goods").fetchall() == []

    actions.clear()
    for each in paid, paid, event(transaction_id=1), event(transaction_id=2, kind="refunded"):
        assert ledger.process(event=each, handler=handle).status == 204
    assert (actions, db.in_transaction) == (["grant", "notify", "revoke"], False)
    assert db.execute("SELECT * FROM goods").fetchall() == [("3",), ("1",), ("2",)]
    assert ledger.process(event(type="user_validation"), lambda *_: True).status == 204
    assert ledger.process(event(type="get_pincode"), lambda *_: {"pin_code": "A"}).status == 200

    db.execute("BEGIN")
    assert (ledger.record(event=paid), Ledger(db).record(paid)) == ("duplicate", "grant")
    raised(ValueError, ledger.process, paid, handle)
    db.rollback()
    raised(TypeError, Ledger, object())
    raised(ConfigError, Ledger(sqlite3.connect(":memory:")).process, paid, handle)

    own = Ledger(Store(), "eu")
    assert own.record(event(transaction_id=9)) == "duplicate"
    assert own.record(event(transaction_id=9, kind="refunded")) == "revoke"
    assert own.adopt("xsolla", [9, 10]) == 1
    assert own.process(paid, lambda *_: None).status == 204
    assert own.record(paid) == "duplicate"


async def over_asgi(app, sent):
    incoming, outgoing = [{"type": "http.request", "body": sent.body}], []

    async def receive():
        return incoming.pop()

    async def send(message):
        outgoing.append(message)

    headers = [(name.lower().encode(), value.encode()) for name, value in sent.headers.items()]
    scope = {"type": "http", "method": sent.method, "path": "/", "query_string": b""}
    await app(scope | {"headers": headers, "client": ("192.0.2.1", 1)}, receive, send)
    return outgoing[0]["status"]


def listener():
    db, calls, records = sqlite3.connect(":memory:", check_same_thread=False), [], []
    Ledger(db).create_table()
    listener = Listener(
        verifier=verifier,
        connect=db,
        grant=lambda event, given: calls.append(("grant", given is db)),
        revoke=lambda event, given: calls.append(("revoke", given is db)),
        notify=lambda event, given: calls.append(("notify", given is db)),
        questions={"user_validation": lambda event, given: True},
        namespace="eu",
    )
    sent = signer.callback(transaction_id=1)
    reply = listener.handle(body=sent.body, headers=sent.headers, query="", remote_addr="192.0.2.1")
    assert reply.status == listener.handle(io.BytesIO(sent.body), sent.headers).status == 204

    sent, statuses = signer.callback(transaction_id=1, kind="refunded"), []
    environ = {
        "REQUEST_METHOD": "POST",
        "CONTENT_LENGTH": str(len(sent.body)),
        "HTTP_AUTHORIZATION": sent.headers["Authorization"],
        "wsgi.input": io.BytesIO(sent.body),
    }
    body = listener.wsgi(environ=environ, start_response=lambda status, _: statuses.append(status))
    assert (b"".join(body), statuses) == (b"", ["204 No Content"])
    for values in {"kind": "failed"}, {"type": "user_validation"}:
        assert asyncio.run(over_asgi(listener.asgi, signer.callback(**values))) == 204
    assert calls == [("grant", True), ("revoke", True), ("notify", True)]

    @contextmanager
    def lend():
        yield db

    def status(connect, **handlers):
        sent = signer.callback()
        return Listener(verifier, connect, **handlers).handle(sent.body, sent.headers).status

    log = logging.Handler()
    log.emit = records.append
    logging.getLogger("tillhook").addHandler(log)
    assert status(lend, grant=lambda *_: None) == status(Store, grant=lambda *_: None) == 204
    assert status(db) == status(db, grant=lambda *_: throw(KeyError())) == 500
    assert status(db, grant=lambda *_: throw(Reject("invalid"))) == 400
    assert listener.handle(b"{}").status == 400
    assert len(records) >= 4


async def asynchronous():
    ledger, actions = AsyncLedger(connection=AsyncStore(), namespace="eu"), []
    assert AsyncLedger.table_sql(database="sqlite") == Ledger.table_sql("sqlite")
    await ledger.create_table()
    assert await ledger.adopt(provider="xsolla", transaction_ids=[9, "10"]) == 1
    assert await ledger.record(event=event(transaction_id=9)) == "duplicate"

    async def handle(event, action):
        actions.append(action)

    async def refuse(event, action):
        raise Retry

    paid = event()
    assert (await ledger.process(paid, refuse)).status == 500
    for each in paid, paid, event(transaction_id=10, kind="refunded"):
        assert (await ledger.process(event=each, handler=handle)).status == 204
    assert actions == ["grant", "revoke"]

    def handler(name):
        async def handle(event, db):
            actions.append(name)
            return True

        return handle

    async def chunks(body):
        yield body[:9]
        yield body[9:]

    actions.clear()
    listener = AsyncListener(
        verifier=verifier,
        connect=AsyncStore(),
        grant=handler("grant"),
        revoke=handler("revoke"),
        notify=handler("notify"),
        questions={"user_validation": handler("question")},
        namespace="eu",
    )
    sent = signer.callback()
    for body in chunks(sent.body), sent.body:
        reply = await listener.handle(body=body, headers=sent.headers, query="", remote_addr="::1")
        assert reply.status == 204
    for kind in "refunded", "failed", "question":
        assert await over_asgi(listener.asgi, signer.callback(kind=kind, transaction_id=9)) == 204
    assert actions == ["grant", "revoke", "notify", "question"]


def token():
    payload = {"settings": {"project_id": 1}, "user": {"id": {"value": "ada"}}}
    request = TokenRequest(merchant_id=7300, api_key="key", payload=payload)
    assert request.url == "https://api.xsolla.com/merchant/v2/merchants/7300/token"
    assert request.url == TokenRequest("7300", "key", payload).url
    assert request.headers["Authorization"] == "Basic NzMwMDprZXk="
    assert json.loads(request.body.decode()) == payload
    url = "https://secure.xsolla.com/paystation4/?token=t"
    assert request.read_response(status=200, body=b'{"token":"t"}') == Token(token="t", url=url)
    body = '{"message":"no","request_id":"r","extended_message":{"property_errors":{"a":["b"]}}}'
    made = TokenError(
        message="m", status=422, xsolla_message="no", request_id="r", field_errors={"a": ["b"]}
    )
    error = raised(TokenError, request.read_response, 422, body)
    for each in error, made, pickle.loads(pickle.dumps(error)):
        assert (each.status, each.xsolla_message, each.request_id) == (422, "no", "r")
        assert each.field_errors == {"a": ["b"]}
    raised(ConfigError, TokenRequest, 7300, None, payload)


words()
verifying()
ledger()
listener()
asyncio.run(asynchronous())
token()
print("ok")
