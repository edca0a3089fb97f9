"""MongoDB through PyMongo, synchronous and async, and through Motor."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pymongo
import pytest
from motor.motor_asyncio import AsyncIOMotorClient

import tillhook
from drivers import VERIFIER, event, settled
from support.databases import Mongodb
from tillhook.testing import Signer, check_adapter, check_async_adapter


@pytest.fixture
def db(databases):
    with databases("mongodb").connect() as client:
        client.drop_database("game")
        yield client.game


def stored(db):
    return db.tillhook_ledger.count_documents({}), db.goods.count_documents({})


def listen(db, grant, transaction_id=1):
    sent = Signer("xsolla", "s").callback(transaction_id=transaction_id)
    return tillhook.Listener(VERIFIER, db, grant=grant).handle(sent.body, sent.headers).status


def on_async_clients(scenario):
    @pytest.mark.parametrize("connect", [pymongo.AsyncMongoClient, AsyncIOMotorClient])
    def test(db, connect):
        async def run():
            client = connect(*db.client.address, directConnection=True)
            try:
                await scenario(client.game, db)
            finally:
                await settled(client.close())

        asyncio.run(run())

    return test


def test_the_trials(db):
    check_adapter(lambda: db)


@on_async_clients
async def test_the_async_trials(game, db):
    await check_async_adapter(lambda: game)


def test_a_call_that_forgets_the_session_joins_it(db):
    def grant(event, session):
        assert type(session) is pymongo.client_session.ClientSession
        db.goods.insert_one({"gems": 1})
        db.goods.bulk_write([pymongo.InsertOne({"gems": 2})])
        db.goods.find_one_and_update({"gems": 3}, {"$set": {"new": True}}, upsert=True)
        assert len(list(db.goods.find())) == 3
        attempts.append(stored(db))
        if len(attempts) == 1:
            raise tillhook.Retry

    attempts = []
    assert (listen(db, grant), stored(db)) == (500, (0, 0))
    assert (listen(db, grant), listen(db, grant), stored(db)) == (204, 204, (2, 3))


@on_async_clients
async def test_a_task_without_the_session_ends_with_a_rollback(game, db):
    async def late():
        await ended.wait()
        await game.goods.insert_one({})

    async def handler(event, action):
        await game.goods.insert_one({})
        tasks.append(asyncio.create_task(late()))
        raise KeyError

    ended, tasks = asyncio.Event(), []
    with pytest.raises(KeyError):
        await tillhook.AsyncLedger(game).process(event(), handler)
    ended.set()
    with pytest.raises(ValueError, match="transaction is over"):
        await tasks[0]
    assert stored(db) == (0, 0)


def test_the_session_cannot_be_ended_even_quietly(db, caplog):
    for end in (
        lambda session: session.commit_transaction(),
        lambda session: session.end_session(),
        lambda session: session.with_transaction(print),
    ):

        def grant(event, session, end=end):
            db.goods.insert_one({}, session=session)
            with suppress(ValueError):
                end(session)

        caplog.clear()
        assert (listen(db, grant), stored(db)) == (500, (0, 0))
        assert "would end the ledger's transaction" in caplog.text


def test_payments_run_side_by_side_and_a_conflict_is_tried_again(db):
    db.goods.insert_one({"gems": 0})
    assert listen(db, lambda *_: None, 0) == 204
    both_are_inside, attempts = threading.Barrier(2, timeout=30), []

    def grant(event, session):
        attempts.append(event.transaction_id)
        if attempts.count(event.transaction_id) == 1:
            both_are_inside.wait()
        db.goods.update_one({}, {"$inc": {"gems": 1}})

    with ThreadPoolExecutor() as threads:
        assert list(threads.map(lambda number: listen(db, grant, number), [1, 2])) == [204, 204]
    assert (db.goods.find_one()["gems"], len(attempts) > 2) == (2, True)


def test_the_ledgers_other_calls(db):
    ledger = tillhook.Ledger(db)
    ledger.create_table()
    assert ledger.adopt("xsolla", [1, 1]) == 1
    with db.client.start_session() as session:
        for outside in None, session:
            with pytest.raises(ValueError, match="needs an open transaction"):
                ledger.record(event(), outside)
        with session.start_transaction():
            assert [ledger.record(event(id), session) for id in (1, 2)] == ["notify", "grant"]
            ledger.check(event(2), session)
    assert stored(db) == (4, 0)


def test_a_lone_server_is_named():
    class Lone(Mongodb):
        create = Mongodb.start

        def command(self):
            return super().command()[:-2]

    with Lone() as server, server.connect() as client:
        with pytest.raises(tillhook.ConfigError, match="--replSet"):
            tillhook.Ledger(client.game).create_table()
        with pytest.raises(tillhook.ConfigError, match="--replSet"):
            tillhook.Ledger(client.game).process(event(), pytest.fail)
