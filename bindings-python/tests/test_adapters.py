"""The awkward handlers on every driver, and adapters that a user writes."""

import asyncio
from contextlib import asynccontextmanager, closing, contextmanager, suppress
from functools import partial

import aiosqlite
import pg8000.dbapi
import psycopg2
import pytest

import tillhook
from drivers import PAIRS, VERIFIER, connected, drive, emptied, event, settled, stored, url
from tillhook.testing import Signer, check_adapter, check_async_adapter

POOLED = [(driver, "pgbouncer") for driver, name in PAIRS if name == "postgresql"]
AUTOCOMMIT = [("dbapi", name) for name in ("sqlite", "postgresql", "mysql")]
AUTOCOMMIT += [("psycopg2", "postgresql"), ("mysqlclient", "mysql"), ("async-aiosqlite", "sqlite")]


@pytest.mark.parametrize(
    ("driver", "name", "autocommit"),
    [*((*pair, False) for pair in PAIRS + POOLED), *((*pair, True) for pair in AUTOCOMMIT)],
)
def test_every_driver_passes_the_trials(databases, driver, name, autocommit):
    opened = partial(connected, driver, databases(name), autocommit)

    @asynccontextmanager
    async def lend():
        async with opened() as client:
            yield client.connection

    @contextmanager
    def lend_at_once():
        lent = lend()
        try:
            yield drive(lent.__aenter__(), driver)
        finally:
            drive(lent.__aexit__(None, None, None), driver)

    if driver.startswith("async"):
        asyncio.run(check_async_adapter(lend))
    else:
        check_adapter(lend_at_once)


class DbApi(tillhook.Adapter):
    placeholder = "%s"

    def __init__(self, database, connection):
        self.database, self.connection, self.close = database, connection, connection.close

    def transaction(self, work):
        try:
            work(self.connection)
            self.connection.commit()
        except BaseException:
            with suppress(Exception):
                self.connection.rollback()
            raise

    def execute(self, tx, statement):
        with closing(tx.cursor()) as cursor:
            cursor.execute(statement.sql, statement.parameters)
            return cursor.fetchall() if statement.reads else cursor.rowcount


class CommitsAlways(DbApi):
    def transaction(self, work):
        try:
            work(self.connection)
        finally:
            self.connection.commit()


class NeverCommitsGoods(DbApi):
    def execute(self, tx, statement):
        if statement.sql.startswith("DELETE") and statement.parameters:
            self.connection.commit = self.connection.rollback
        return super().execute(tx, statement)


CONNECT = {
    "psycopg2": lambda db: psycopg2.connect(url(db, "postgresql")),
    "pg8000": lambda db: pg8000.dbapi.connect(
        "tillhook", "127.0.0.1", port=db.address, ssl_context=False
    ),
    "pymysql": lambda db: db.connect(ssl_disabled=True),
}


@pytest.mark.parametrize(
    ("library", "name"), [("psycopg2", "pgbouncer"), ("pg8000", "postgresql"), ("pymysql", "mysql")]
)
def test_a_users_adapter_passes_the_trials(databases, library, name):
    database = databases(name)
    check_adapter(lambda: DbApi(database.name, CONNECT[library](database)))


def test_a_users_async_adapter_passes_the_trials(databases):
    class Aiosqlite:
        database = "sqlite"

        async def transaction(self, work):
            async with aiosqlite.connect(databases("sqlite").address) as db:
                await db.execute("BEGIN IMMEDIATE")
                await work(db)
                await db.commit()

        async def execute(self, tx, statement):
            cursor = await tx.execute(statement.sql, statement.parameters)
            return await cursor.fetchall() if statement.reads else cursor.rowcount

    asyncio.run(check_async_adapter(Aiosqlite))
    with pytest.raises(TypeError, match="AsyncLedger"):
        tillhook.Ledger(Aiosqlite())


@pytest.mark.parametrize(
    ("faulty", "finding"),
    [(CommitsAlways, "a handler that fails: "), (NeverCommitsGoods, "without its goods")],
)
def test_a_faulty_adapter_fails_the_trials(databases, faulty, finding):
    with pytest.raises(AssertionError, match=finding):
        check_adapter(lambda: faulty("mysql", CONNECT["pymysql"](databases("mysql"))))


def test_an_adapter_serves_a_listener_and_record(databases):
    database, sent = emptied(databases("mysql")), Signer("xsolla", "s").callback()
    adapter = DbApi("mysql", database.connect())
    ledger = tillhook.Ledger(adapter)

    def grant(event, db):
        db.cursor().execute("INSERT INTO goods VALUES (1, 1)")

    def work(tx):
        assert ledger.record(event(), tx) == "grant"
        ledger.check(event(), tx)

    with closing(adapter):
        listener = tillhook.Listener(VERIFIER, adapter, grant=grant)
        assert listener.handle(sent.body, sent.headers).status == 204
        with pytest.raises(ValueError, match="needs an open transaction"):
            ledger.record(event())
        adapter.transaction(work)
    assert stored(database) == (4, 1)


@pytest.mark.parametrize("driver", [driver for driver, _ in POOLED])
def test_only_a_direct_psycopg_prepares_our_statements_under_a_name(databases, driver):
    async def run():
        async with connected(driver, database) as client:
            for number in range(12):
                await settled(client.ledger().process(event(number), lambda *_: None))
            await client.execute(
                "INSERT INTO goods SELECT 1, count(*) FROM pg_prepared_statements"
                " WHERE strpos(statement, 'tillhook' || '_ledger') > 0"
            )
            if driver not in ("django", "asyncpg"):
                await settled(client.connection.commit())

    database = emptied(databases("postgresql"))
    drive(run(), driver)
    assert database.run("SELECT gems > 0 FROM goods") == [(driver == "dbapi",)]
