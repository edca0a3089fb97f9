"""Handlers' mistakes in Python's own idioms, which the core's scripts cannot express."""

import asyncio
import itertools
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext, suppress
from functools import partial

import django.db
import psycopg
import psycopg_pool
import pymysql
import pytest
import sqlalchemy
import sqlalchemy.orm
from django.db.utils import ConnectionHandler

import tillhook
from drivers import (
    PAIRS,
    SQL,
    VERIFIER,
    emptied,
    event,
    on,
    on_every_driver,
    settled,
    stored,
    url,
)
from tillhook.testing import Signer

GOODS = "INSERT INTO goods VALUES (1, 1)"
ASYNC = [pair for pair in PAIRS if pair[0].startswith("async")]
PSYCOPG2 = ("psycopg2", "postgresql")
BARE = [("dbapi", name) for name in SQL]


def listen(connect, grant, transaction_id=1):
    sent = Signer("xsolla", "s").callback(transaction_id=transaction_id)
    return tillhook.Listener(VERIFIER, connect, grant=grant).handle(sent.body, sent.headers).status


@on(*ASYNC)
async def test_gather_with_a_failing_branch_writes_nothing_more(client, database):
    started, ended, branches = asyncio.Event(), asyncio.Event(), []

    async def write():
        started.set()
        await client.execute(GOODS)  # Still in flight when the other branch fails.
        await ended.wait()
        await client.execute("INSERT INTO goods VALUES (2, 1)")

    async def fail():
        await started.wait()
        raise KeyError

    async def handler(event, action):
        branches.append(asyncio.create_task(write()))
        await asyncio.gather(*branches, fail())

    with pytest.raises(KeyError):
        await client.process(event(), handler)
    ended.set()
    with pytest.raises(ValueError, match="transaction is over"):
        await branches[0]
    assert (await client.process(event(), lambda *_: client.execute(GOODS))).status == 204
    assert stored(database) == (2, 1)


@on(*ASYNC)
async def test_a_task_cannot_write_into_the_next_payment(client, database):
    go, tasks = asyncio.Event(), []

    async def late():
        await go.wait()
        await client.execute(GOODS)

    async def second(event, action):
        go.set()
        with pytest.raises(ValueError, match="transaction is over"):
            await tasks[0]

    await client.process(event(1), lambda *_: tasks.append(asyncio.create_task(late())))
    assert (await client.process(event(2), second)).status == 204
    assert stored(database) == (4, 0)


@on(*ASYNC)
async def test_a_cancelled_handler_rolls_back(client, database):
    async def handler(event, action):
        await client.execute(GOODS)
        task.cancel()
        await asyncio.Event().wait()

    task = asyncio.create_task(client.process(event(), handler))
    with pytest.raises(asyncio.CancelledError):
        await task
    assert (await client.process(event(), lambda *_: client.execute(GOODS))).status == 204
    assert stored(database) == (2, 1)


@on(*ASYNC)
async def test_returned_tasks_are_waited_for_and_coroutines_refused(client, database):
    async def slow():
        for _ in range(20):
            await asyncio.sleep(0)
        await client.execute(GOODS)

    with pytest.raises(TypeError, match="before doing its work"):
        await client.process(event(), lambda *_: {"a": [asyncio.create_task(slow()), slow()]})
    assert stored(database) == (0, 0)
    await client.process(event(), lambda *_: [(asyncio.create_task(slow()),)])
    assert stored(database) == (2, 1)


@on(("asyncpg", "postgresql"))
async def test_a_prepared_statement_ends_with_its_transaction(client, database):
    kept = []

    async def handler(event, action, db):
        kept.append(await db.prepare(GOODS))

    await client.ledger().process(event(), handler)
    with pytest.raises(ValueError, match="transaction is over"):
        await kept[0].fetch()


@on(("async-psycopg", "postgresql"))
async def test_a_task_may_draw_the_same_connection_from_the_pool_again(client, database):
    async def later():
        async with pool.connection() as db:
            await db.execute(GOODS)

    tasks, sent = [], Signer("xsolla", "s").callback()
    async with psycopg_pool.AsyncConnectionPool(
        url(database, "postgresql"), min_size=1, open=False
    ) as pool:
        listener = tillhook.AsyncListener(
            VERIFIER, pool.connection, grant=lambda *_: tasks.append(asyncio.create_task(later()))
        )
        assert (await listener.handle(sent.body, sent.headers)).status == 204
        await tasks[0]
    assert stored(database) == (2, 1)


@pytest.mark.parametrize("name", SQL)
@pytest.mark.parametrize("commits", [False, True])
def test_a_thread_cannot_write_after_the_end(databases, caplog, name, commits):
    database, ended, late = emptied(databases(name)), threading.Event(), []

    def grant(event, db):
        assert isinstance(db, type(real))
        cursor = db.cursor()
        for write in (
            lambda: cursor.execute(GOODS),
            lambda: db.cursor().execute(GOODS),
            lambda: cursor.connection.commit(),
        ):
            late.append(threads.submit(lambda write=write: ended.wait() and write()))
        if not commits:
            raise KeyError

    with closing(database.connect()) as real, ThreadPoolExecutor(1) as threads:
        status = listen(lambda: nullcontext(real), grant)
        ended.set()
        assert all("transaction is over" in str(each.exception()) for each in late)
        real.commit()
    assert (status, stored(database)) == ((204, (2, 0)) if commits else (500, (0, 0)))
    assert ("after the commit" in caplog.text) == commits


@pytest.mark.parametrize("name", SQL)
def test_the_given_connection_cannot_be_ended_even_quietly(databases, caplog, name):
    database = emptied(databases(name))
    for end in (
        lambda db: db.commit(),
        lambda db: db.rollback(),
        lambda db: db.close(),
        lambda db: db.__enter__(),
        lambda db: db.cursor().execute("/* now */ commit"),
    ):

        def grant(event, db, end=end):
            db.cursor().execute(GOODS)
            with suppress(ValueError):
                end(db)

        caplog.clear()
        assert (listen(database.connect, grant), stored(database)) == (500, (0, 0))
        assert "would end the ledger's transaction" in caplog.text


@on_every_driver
async def test_goods_are_never_committed_without_their_claim(client, database):
    async def handler(event, action):
        for sql in "ROLLBACK", GOODS, "COMMIT":
            with suppress(Exception):
                await client.execute(sql)

    with pytest.raises(ValueError, match="transaction"):
        await client.process(event(), handler)
    # A bare connection that is written in C cannot be stopped, and there the payment is in doubt.
    is_unguarded = (client.driver, database.name) in [("dbapi", "sqlite"), PSYCOPG2]
    assert stored(database) == ((3, 1) if is_unguarded else (0, 0))


@on(PSYCOPG2)
async def test_psycopg2_cannot_write_twice_after_a_rollback_in_sql(client, database):
    async def handler(event, action):
        await client.execute("ROLLBACK")
        await client.execute(GOODS)
        raise KeyError

    with pytest.raises(ValueError, match="in doubt"):
        await client.process(event(), handler)
    assert await client.process(event(), handler) == event().retry()
    assert listen(client.connection, lambda event, db: db.commit(), 2) == 500
    assert stored(database) == (3, 1)


@on_every_driver
async def test_a_savepoint_may_catch_an_error(client, database):
    async def handler(event, action):
        await client.execute(GOODS)
        await client.execute("SAVEPOINT own")
        with suppress(Exception):
            await client.execute(GOODS)
        await client.execute("ROLLBACK TO SAVEPOINT own")

    assert (await client.process(event(), handler)).status == 204
    assert stored(database) == (2, 1)


def test_lazy_results_are_refused_and_done_ones_pass(databases):
    database = emptied(databases("sqlite"))
    table = sqlalchemy.table("goods")
    for lazy in (
        lambda db: (db.execute(GOODS) for _ in "1"),
        lambda db: map(db.execute, [GOODS]),
        lambda db: [{"goods": (itertools.starmap(db.execute, [[GOODS]]),)}],
        lambda db: partial(db.execute, GOODS),
        lambda db: threading.Thread(target=db.execute, args=[GOODS]),
        lambda db: [asyncio.sleep(0)],
        lambda db: table.insert(),
    ):
        assert listen(database.connect, lambda event, db, lazy=lazy: lazy(db)) == 500
    with ThreadPoolExecutor() as threads:
        assert listen(database.connect, lambda event, db: [threads.submit(db.execute, "?")]) == 500
        assert stored(database) == (0, 0)

        def grant(event, db):
            done = [db.execute("SELECT 1"), 1, False, "text", table.select(), object()]
            done += [done, threads.submit(db.execute, GOODS)]
            return done

        assert (listen(database.connect, grant), stored(database)) == (204, (2, 1))


@pytest.mark.parametrize("error", [psycopg.Rollback, StopIteration, KeyboardInterrupt])
def test_any_exception_rolls_back_and_propagates(databases, error):
    def handler(event, action):
        db.execute(GOODS)
        raise error

    database = emptied(databases("postgresql"))
    with database.connect() as db, pytest.raises(error):
        tillhook.Ledger(db).process(event(), handler)
    assert stored(database) == (0, 0)


@pytest.mark.parametrize("name", ["sqlite", "postgresql"])
def test_a_payment_in_doubt_waits_for_settle(databases, name):
    database = emptied(databases(name))
    with closing(database.connect()) as db:
        ledger = tillhook.Ledger(db)
        with pytest.raises(ValueError, match="in doubt"):
            ledger.process(event(), lambda *_: (db.execute("COMMIT"), 1 / 0))
        assert ledger.process(event(), pytest.fail) == event().retry()
        assert [ledger.settle("xsolla", 1), ledger.settle("xsolla", "1")] == [True, False]
        assert ledger.process(event(), pytest.fail).status == 204


def test_a_swallowed_deadlock_commits_nothing_under_autocommit(databases):
    database, both_hold_a_row = emptied(databases("mysql")), threading.Barrier(2, timeout=30)
    database.run("INSERT INTO goods VALUES (1, 0), (2, 0)")

    def rival(first):
        def grant(event, _):
            cursor = db.cursor()
            cursor.execute(f"UPDATE goods SET gems = 1 WHERE id = {first}")
            both_hold_a_row.wait()
            with suppress(pymysql.OperationalError):
                cursor.execute(f"UPDATE goods SET gems = 1 WHERE id = {3 - first}")
            cursor.execute(f"INSERT INTO goods VALUES ({first + 2}, 1)")

        with database.connect(autocommit=True) as db:
            return listen(db, grant, first), db.get_autocommit()

    with ThreadPoolExecutor() as threads:
        assert sorted(threads.map(rival, [1, 2])) == [(204, True), (500, True)]
    assert stored(database) == (2, 3)


def test_twenty_duplicates_at_once_are_all_acknowledged_on_mysql(databases):
    database, together = emptied(databases("mysql")), threading.Barrier(20, timeout=30)

    def deliver(_):
        with database.connect() as db:
            together.wait()
            return listen(db, lambda event, db: db.cursor().execute(GOODS))

    with ThreadPoolExecutor(20) as threads:
        assert set(threads.map(deliver, range(20))) == {204}
    assert stored(database) == (2, 1)


@on_every_driver
async def test_check_sees_a_transaction_that_would_not_keep_the_claim(client, database):
    ledger = client.ledger()
    async with client.rolled_back():
        await settled(ledger.record(event()))
        await client.execute(GOODS)
        await settled(ledger.check(event()))
        with suppress(Exception):
            await client.execute(GOODS if database.name == "postgresql" else "ROLLBACK")
        with pytest.raises(ValueError, match="transaction"):
            await settled(ledger.check(event()))


def test_half_a_claim_is_never_committed(databases):
    database = emptied(databases("sqlite"))
    database.run(
        "CREATE TRIGGER full BEFORE INSERT ON tillhook_ledger"
        " WHEN (SELECT count(*) FROM tillhook_ledger) BEGIN SELECT RAISE(ABORT, 'full'); END"
    )
    with closing(database.connect()) as db:
        with pytest.raises(sqlite3.IntegrityError):
            tillhook.Ledger(db).record(event())
        db.commit()
    assert stored(database) == (0, 0)


def test_a_user_who_may_not_delete_is_served_and_warned(databases, caplog):
    database = emptied(databases("postgresql"))
    database.run(
        "DROP ROLE IF EXISTS clerk",
        "CREATE ROLE clerk LOGIN",
        "GRANT SELECT, INSERT ON tillhook_ledger, goods TO clerk",
    )
    assert listen(partial(database.connect, user="clerk"), lambda _, db: db.execute(GOODS)) == 204
    assert stored(database) == (2, 1)
    assert "may not delete" in caplog.text


@on(*BARE)
async def test_record_joins_its_own_handler_but_not_another_threads(client, database):
    async def handler(*_):
        assert client.ledger().record(event(2)) == "grant"
        with ThreadPoolExecutor() as threads, pytest.raises(ValueError, match="another request"):
            threads.submit(client.ledger().record, event(3)).result()

    await client.process(event(), handler)
    client.ledger().process(event(4), lambda _, __, db: tillhook.Ledger(db).record(event(5)))
    assert stored(database) == (8, 0)


def test_rows_are_read_whatever_their_factory(databases):
    cursors = {"mysql": {"cursorclass": pymysql.cursors.DictCursor}}
    cursors["postgresql"] = {"row_factory": psycopg.rows.scalar_row}
    for name, options in cursors.items():
        with closing(emptied(databases(name)).connect(**options)) as db:
            tillhook.Ledger(db).record(event())
            tillhook.Ledger(db).check(event())


@on(("django", "postgresql"))
async def test_djangos_other_databases_end_with_the_handler(client, database):
    connections = django.db.connections
    config = {"default": {}, "other": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
    connections.settings["other"] = ConnectionHandler(config).settings["other"]
    other = connections["other"].cursor()
    other.execute("CREATE TABLE goods (id, gems)")

    def deliver(number, sql, error=None, block=nullcontext):
        def grant(event, db):
            with block():
                other.execute(sql)
            if error:
                raise error

        status = listen(client.connection, grant, number)
        return status, len(other.execute("SELECT * FROM goods").fetchall())

    own_block = partial(django.db.transaction.atomic, "other")
    try:
        assert deliver(1, "SELECT 1", tillhook.Reject("invalid"), own_block) == (400, 0)
        assert deliver(1, GOODS, KeyError) == (500, 0)
        assert deliver(1, GOODS) == (204, 1)
        assert deliver(2, GOODS, KeyError, own_block) == (500, 2)
        assert deliver(2, GOODS) == (500, 2)
        assert client.ledger().settle("xsolla", 2)
    finally:
        del connections["other"], connections.settings["other"]


def test_a_session_that_spans_databases(databases, caplog):
    ours, other = emptied(databases("postgresql")), emptied(databases("sqlite"))
    engines = [
        sqlalchemy.create_engine(address, poolclass=sqlalchemy.NullPool)
        for address in (url(ours, "postgresql+psycopg"), url(other, "sqlite"))
    ]
    goods = sqlalchemy.Table("goods", sqlalchemy.MetaData(), autoload_with=engines[1])
    sessions = sqlalchemy.orm.sessionmaker(engines[0], binds={goods: engines[1]})
    assert listen(sessions, lambda event, db: db.execute(goods.select()), 2) == 204
    assert "another connection" not in caplog.text
    assert listen(sessions, lambda event, db: (db.execute(goods.insert()), 1 / 0)) == 500
    assert listen(sessions, lambda event, db: db.execute(goods.insert())) == 204
    assert (stored(ours), stored(other)) == ((4, 0), (0, 1))
    assert "another connection" in caplog.text


@on(("sqlalchemy", "sqlite"))
async def test_a_session_cannot_hide_its_connections_transaction(client, database):
    await client.execute("SELECT 1")
    with pytest.raises(ValueError, match="has one open"):
        tillhook.Ledger(sqlalchemy.orm.Session(client.connection)).process(event(), print)


def test_a_request_is_verified_once():
    db, sent, calls = sqlite3.connect(":memory:"), Signer("xsolla", "s").callback(), []
    tillhook.Ledger(db).create_table()

    class Counting:
        max_body = VERIFIER.max_body

        def verify(self, body, *request, **context):
            calls.append(VERIFIER.verify(body, *request, **context))
            body[:] = bytes(len(body))  # Nothing could verify this again.
            return calls[-1]

    listener = tillhook.Listener(Counting(), db, grant=lambda event, db: calls.append(event))
    assert listener.handle(bytearray(sent.body), sent.headers).status == 204
    assert calls == [calls[0]] * 2
