"""Goods, and the purchases that a ledger remembers under `restore` and `subscriptions`."""

import copy
import dataclasses
import pickle
import sqlite3
from contextlib import closing, nullcontext
from decimal import Decimal

import pymongo
import pytest
from motor.motor_asyncio import AsyncIOMotorClient

import tillhook
from drivers import PAIRS, Client, drive, on, settled
from proof import links
from tillhook.testing import Signer

PLAYER = "Zoë-玩家-💎"
GOODS = [tillhook.Good(PLAYER, "gems", 100)]
SIGNER = Signer("stripe", links.SECRET)
SESSION = [
    SIGNER.callback(type=type, transaction_id="pi_0", user_id=PLAYER)
    for type in ("checkout.session.completed", "charge.refunded", "refund.failed")
]


async def play(client):
    invoice, link, refund, failure, _ = links.life(1, PLAYER, 100)
    seen = []

    async def handler(event, action):
        seen.append((action, event.purchase))

    await settled(client.ledger().create_table())
    for sent in *SESSION, invoice, refund, link, failure, refund:
        event = links.verifier().verify(sent.body, sent.headers)
        assert event.purchase is None
        assert (await client.process(event, handler)).status == 200
    order = tillhook.Purchase("pi_0", "order-1", PLAYER, Decimal("4.99"), "USD", [])
    period = tillhook.Purchase("in_1", None, PLAYER, Decimal("4.99"), "USD", GOODS)
    assert seen == [
        *((action, order) for action in ("grant", "revoke", "restore")),
        *(("grant", period), ("notify", None), ("revoke", period), ("restore", period)),
    ]


@on(*PAIRS, *((driver, "pgbouncer") for driver in ("dbapi", "psycopg2", "asyncpg")))
async def test_every_driver_remembers(client, database):
    database.run("DROP TABLE IF EXISTS tillhook_ledger", "DROP TABLE IF EXISTS tillhook_payments")
    await play(client)


@pytest.mark.parametrize(
    ("driver", "connect"),
    [
        ("pymongo", pymongo.MongoClient),
        ("async-pymongo", pymongo.AsyncMongoClient),
        ("async-motor", AsyncIOMotorClient),
    ],
)
def test_mongodb_remembers(databases, driver, connect):
    async def run():
        client = connect("127.0.0.1", databases("mongodb").address, directConnection=True)
        try:
            await settled(client.drop_database("game"))
            await play(Client(driver, client.game))
        finally:
            await settled(client.close())

    drive(run(), driver)


def test_a_restore_is_not_acknowledged_without_its_handler():
    def statuses(*actions):
        handlers = dict.fromkeys(actions, lambda event, db: None)
        listener = tillhook.Listener(links.verifier(), db, **handlers)
        return [listener.handle(sent.body, sent.headers).status for sent in SESSION]

    with closing(sqlite3.connect(":memory:")) as db:
        tillhook.Ledger(db).create_table()
        assert statuses("grant", "revoke") == [200, 200, 500]
        assert statuses("restore") == [200, 200, 200]


def test_what_cannot_remember_is_a_bad_set_up():
    class Store:
        claim, transaction = pytest.fail, nullcontext

    event = links.verifier().verify(SESSION[0].body, SESSION[0].headers)
    with closing(sqlite3.connect(":memory:")) as db:
        db.execute(tillhook.Ledger.table_sql("sqlite"))
        for attempt in (
            lambda: tillhook.Listener(links.verifier(), Store()),
            lambda: tillhook.Listener(links.verifier(), Store),
            lambda: tillhook.Ledger(Store()).record(event),
            lambda: tillhook.Ledger(Store()).process(event, pytest.fail),
            lambda: tillhook.Ledger(db).process(event, pytest.fail),
        ):
            with pytest.raises(tillhook.ConfigError):
                attempt()


def test_the_released_data_classes_keep_their_fields():
    sent = Signer("tebex", "s").callback(kind="subscription_created", user_id=PLAYER, now=1234)
    event = tillhook.Verifier("tebex", "s").verify(sent.body, sent.headers)
    assert (event.goods, event.occurred_at) == (GOODS, 1234)
    assert event.items == [tillhook.Item("gems", 100, None, None)]
    parts = event.items[0], event.subscription
    assert [len(dataclasses.astuple(part)) for part in parts] == [4, 4]
    for item, subscription in parts, copy.deepcopy(parts), pickle.loads(pickle.dumps(parts)):
        assert (item.user_id, subscription.status) == (PLAYER, "Active")
