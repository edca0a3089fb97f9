"""One suite for every driver on every database."""

import asyncio
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import pytest

import tillhook
from drivers import PAIRS, connected, drive, emptied, event, on_every_driver, settled, stored


@pytest.fixture(params=PAIRS, ids="-".join)
def pair(request, databases):
    return request.param[0], emptied(databases(request.param[1]))


async def actions(client, *events, namespace=""):
    seen = []

    async def handler(event, action):
        seen.append(action)

    for each in events:
        assert (await client.process(each, handler, namespace)).status == 204
    return seen


@on_every_driver
async def test_grants_and_revokes_once(client, database):
    paid, refund, chargeback = event(), event(kind="refunded"), event(kind="charged_back")
    assert await actions(client, paid, paid, refund, refund, chargeback) == [
        "grant",
        "revoke",
        "notify",
    ]
    assert stored(database) == (5, 0)


@on_every_driver
async def test_keys_compare_byte_for_byte(client, database):
    ids = ["a", "A", "a ", "ä", "a\0", "'; --%s", "x" * 999 + "1", "x" * 999 + "2", "😀"]
    assert await actions(client, *map(event, ids)) == ["grant"] * len(ids)
    assert await actions(client, event("a"), namespace="other game") == ["grant"]


@on_every_driver
async def test_a_handler_that_fails_leaves_no_claim(client, database):
    def failing(fail):
        async def handler(event, action):
            await client.execute("INSERT INTO goods VALUES (1, 1)")
            fail()

        return client.process(paid, handler)

    def throw(error):
        raise error

    paid = event()
    assert await failing(lambda: throw(tillhook.Reject("invalid", "no"))) == paid.reject(
        "invalid", "no"
    )
    assert await failing(lambda: throw(tillhook.Retry())) == paid.retry()
    assert await failing(lambda: paid.check_order(user_id="other")) == paid.reject("unknown_user")
    with pytest.raises(KeyError):
        await failing(lambda: throw(KeyError()))
    assert stored(database) == (0, 0)
    assert (await failing(lambda: None)).status == 204
    assert stored(database) == (2, 1)


@on_every_driver
async def test_a_swallowed_error_is_never_acknowledged_without_its_goods(client, database):
    async def handler(event, action):
        await client.execute("INSERT INTO goods VALUES (1, 1)")
        with suppress(Exception):
            await client.execute("INSERT INTO goods VALUES (1, 1)")

    if database.name == "postgresql":
        with pytest.raises(ValueError, match="did not outlast the handler"):
            await client.process(event(), handler)
        assert stored(database) == (0, 0)
    else:  # Here one failed statement leaves the transaction whole.
        assert (await client.process(event(), handler)).status == 204
        assert stored(database) == (2, 1)


@on_every_driver
async def test_a_handler_that_rolls_back_is_not_acknowledged(client, database):
    async def handler(event, action):
        await client.execute("ROLLBACK")

    with pytest.raises(ValueError, match=r"must not (begin, )?commit"):
        await client.process(event(), handler)
    # psycopg2 cannot show that nothing was written afterwards, so the payment is in doubt.
    assert stored(database) == (3 if client.driver == "psycopg2" else 0, 0)


@on_every_driver
async def test_a_refusal_does_not_hide_a_commit(client, database):
    async def handler(event, action):
        await client.execute("COMMIT")
        raise tillhook.Retry

    with pytest.raises(ValueError, match=r"was not sent|Check this payment by hand") as caught:
        await client.process(event(), handler)
    assert stored(database) == (0 if "was not sent" in str(caught.value) else 3, 0)


@on_every_driver
async def test_a_database_error_may_become_a_refusal(client, database):
    async def handler(event, action):
        await client.execute("INSERT INTO goods VALUES (1, 1)")
        with suppress(Exception):
            await client.execute("INSERT INTO goods VALUES (1, 1)")
        raise tillhook.Reject("invalid")

    assert (await client.process(event(), handler)).status == 400
    assert stored(database) == (0, 0)


@on_every_driver
async def test_a_key_error_is_no_deadlock(client, database):
    calls = []

    async def handler(event, action):
        calls.append(action)
        raise KeyError(1213)

    with pytest.raises(KeyError):
        await client.process(event(), handler)
    assert calls == ["grant"]


@on_every_driver
async def test_a_question_needs_an_answer(client, database):
    def ask(type, answer):
        async def handler(event, action):
            await client.execute("INSERT INTO goods VALUES (1, 1)")
            return answer

        return client.process(event(type=type), handler)

    for type, answer in ("user_validation", None), ("user_validation", False), ("get_pincode", {}):
        with pytest.raises(ValueError, match="answer"):
            await ask(type, answer)
    assert (await ask("get_pincode", {"pin_code": "K"})).body == '{"pin_code":"K"}'
    assert stored(database) == (0, 1)


@on_every_driver
async def test_record_joins_the_users_transaction(client, database):
    async with client.rolled_back():
        assert await settled(client.ledger().record(event())) == "grant"
        assert await settled(client.ledger().record(event())) == "duplicate"
        with pytest.raises(ValueError, match="has one open"):
            await actions(client, event("2"))
    assert stored(database) == (0, 0)


@on_every_driver
async def test_adopt(client, database):
    assert await settled(client.ledger().adopt("xsolla", [1, "2", "2"])) == 2
    assert stored(database) == (2, 0)
    assert await actions(client, event("1"), event("2", kind="refunded")) == ["notify", "revoke"]
    with pytest.raises(TypeError, match="list"):
        await settled(client.ledger().adopt("xsolla", "12"))


@on_every_driver
async def test_a_missing_table_says_what_to_call(client, database):
    database.run("DROP TABLE tillhook_ledger")
    with pytest.raises(tillhook.ConfigError, match="create_table"):
        await actions(client, event())
    for _ in range(2):
        await settled(client.ledger().create_table())
    assert await actions(client, event()) == ["grant"]


def test_autocommit_never_parts_the_claim_from_the_grant(pair):
    async def handler(event, action):
        raise tillhook.Retry

    async def run():
        async with connected(*pair, autocommit=True) as client:
            with pytest.raises(ValueError, match="autocommit"):
                await settled(client.ledger().record(event()))
        async with connected(*pair, autocommit=True) as client:
            if "sqlalchemy" in pair[0] or "session" in pair[0]:
                with pytest.raises(ValueError, match="autocommit"):
                    await client.process(event(), handler)
            else:
                assert (await client.process(event(), handler)).status == 500

    drive(run(), pair[0])
    assert stored(pair[1]) == (0, 0)


@pytest.mark.parametrize(
    "pair", [p for p in PAIRS if p[1] != "sqlite"], ids="-".join, indirect=True
)
def test_a_deadlock_is_tried_again(pair):
    driver, database = pair
    database.run("INSERT INTO goods VALUES (1, 0), (2, 0)")
    both_hold_a_row = threading.Barrier(2, timeout=30)
    attempts = []

    async def rival(first, second):
        async def handler(event, action):
            attempts.append(first)
            await client.execute(f"UPDATE goods SET gems = gems + 1 WHERE id = {first}")
            if attempts.count(first) == 1:
                both_hold_a_row.wait()
            await client.execute(f"UPDATE goods SET gems = gems + 1 WHERE id = {second}")

        async with connected(driver, database) as client:
            assert (await client.process(event(first), handler)).status == 204

    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda rows: drive(rival(*rows), driver), [(1, 2), (2, 1)]))
    assert len(attempts) > 2
    assert database.run("SELECT gems FROM goods") == [(2,), (2,)]


@pytest.mark.parametrize("pair", [("asyncpg", "postgresql"), ("dbapi", "sqlite")], indirect=True)
def test_callers_of_one_connection_take_turns(pair):
    async def one(client, number):
        async def handler(event, action):
            await client.execute(f"INSERT INTO goods VALUES ({number}, 1)")
            if number % 2:
                raise tillhook.Retry

        await client.process(event(number), handler)

    async def run():
        async with connected(*pair) as client:
            calls = [one(client, number) for number in range(40)]
            threads = (asyncio.to_thread(drive, call, "dbapi") for call in calls)
            await asyncio.gather(*calls if client.is_async else threads)

    asyncio.run(run())
    assert stored(pair[1]) == (40, 20)


def test_a_custom_store_needs_only_claim(caplog):
    class Store(set):
        def claim(self, key):
            return key not in self and not self.add(key)

    ledger = tillhook.Ledger(Store())
    assert ledger.adopt("xsolla", ["2"]) == 1
    assert [ledger.record(each) for each in (event(), event(), event("2"))] == [
        "grant",
        "duplicate",
        "notify",
    ]
    with pytest.raises(TypeError, match="store of your own"):
        ledger.process(event("3"), print)
    ledger.create_table()
    assert "does nothing" in caplog.text
    ledger.check(event())
    with pytest.raises(ValueError, match="did not outlast"):
        ledger.check(event("4"))


def test_a_stores_faults_are_explained():
    def record(claim):
        return tillhook.Ledger(SimpleNamespace(claim=claim)).record(event())

    for unclear in None, 2, -1, "1", 1.0:
        with pytest.raises(TypeError, match="true or false"):
            record(lambda key, unclear=unclear: unclear)
    with pytest.raises(tillhook.ConfigError, match="create_table"):
        record(lambda key: sqlite3.connect(":memory:").execute("DELETE FROM tillhook_ledger"))
    with pytest.raises(KeyError):
        record({}.pop)


@pytest.mark.parametrize("pair", [("dbapi", "sqlite")], indirect=True)
def test_an_async_handler_is_not_taken_for_done(pair):
    async def handler(event, action):
        pass

    with pytest.raises(TypeError, match="AsyncLedger"):
        tillhook.Ledger(pair[1].connect()).process(event(), handler)
    assert stored(pair[1]) == (0, 0)


def test_a_pool_is_refused():
    import sqlalchemy

    with pytest.raises(TypeError, match="not a pool or an engine"):
        tillhook.Ledger(sqlalchemy.create_engine("sqlite://"))
