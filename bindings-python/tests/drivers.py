"""Opens each driver that the ledger knows, behind one face, so that one suite runs them all."""

import asyncio
import inspect
from contextlib import asynccontextmanager, closing
from uuid import uuid4

import aiosqlite
import asyncpg
import django.db
import MySQLdb
import psycopg
import psycopg2
import pytest
import sqlalchemy
import sqlalchemy.ext.asyncio
import sqlalchemy.orm
from django.conf import settings
from django.db.utils import ConnectionHandler

import tillhook
from support.databases import PgBouncer
from tillhook.testing import Signer

if not settings.configured:
    settings.configure()
    django.setup()

SQL = ("sqlite", "postgresql", "mysql")
PAIRS = [
    *((driver, name) for driver in ("dbapi", "django", "sqlalchemy", "session") for name in SQL),
    *(("async-session", name) for name in SQL),
    *((driver, "postgresql") for driver in ("async-psycopg", "asyncpg", "async-sqlalchemy")),
    ("psycopg2", "postgresql"),
    ("mysqlclient", "mysql"),
    ("async-aiosqlite", "sqlite"),
]
SCHEMES = {
    "sqlite": ("sqlite", "sqlite+aiosqlite"),
    "postgresql": ("postgresql+psycopg", "postgresql+asyncpg"),
    "mysql": ("mysql+pymysql", "mysql+aiomysql"),
}
VERIFIER = tillhook.Verifier("xsolla", "s", grant_on="order_paid")


def event(transaction_id="1", **values):
    sent = Signer("xsolla", "s").callback(transaction_id=transaction_id, **values)
    return VERIFIER.verify(sent.body, sent.headers)


def emptied(database):
    database.run(
        "DROP TABLE IF EXISTS tillhook_ledger",
        "DROP TABLE IF EXISTS goods",
        tillhook.Ledger.table_sql(database.name),
        "CREATE TABLE goods (id INTEGER PRIMARY KEY, gems INTEGER)",
    )
    return database


def stored(database):
    """How many claims and goods are committed."""
    return database.run(
        "SELECT (SELECT count(*) FROM tillhook_ledger), (SELECT count(*) FROM goods)"
    )[0]


def on(*pairs):
    """Makes a test of `scenario(client, database)` for each pair of driver and database."""

    def decorate(scenario):
        @pytest.mark.parametrize(("driver", "name"), pairs)
        def test(databases, driver, name):
            async def run():
                async with connected(driver, database) as client:
                    await scenario(client, database)

            database = emptied(databases(name))
            drive(run(), driver)

        return test

    return decorate


on_every_driver = on(*PAIRS)


def url(database, scheme):
    if database.name == "sqlite":
        return f"{scheme}:///{database.address}"
    return f"{scheme}://tillhook@127.0.0.1:{database.address}/tillhook"


async def settled(result):
    return await result if inspect.isawaitable(result) else result


class Client:
    """Every method is awaited, whether or not the driver is async."""

    def __init__(self, driver, connection):
        self.driver, self.connection = driver, connection
        self.is_async = driver.startswith("async")

    def ledger(self, namespace=""):
        return (tillhook.AsyncLedger if self.is_async else tillhook.Ledger)(
            self.connection, namespace
        )

    async def execute(self, sql, db=None):
        """On the connection itself, as a closure has it, or on the `db` that a handler got."""
        db = self.connection if db is None else db
        if "sqlalchemy" in self.driver or "session" in self.driver:
            await settled(db.execute(sqlalchemy.text(sql)))
        elif self.is_async:
            await db.execute(sql)
        else:
            with closing(db.cursor()) as cursor:
                cursor.execute(sql)

    async def process(self, event, handler, namespace=""):
        def synchronous(*arguments):
            # On a synchronous driver the handler never really waits, so one step finishes it.
            try:
                handler(*arguments).send(None)
            except StopIteration as done:
                return done.value

        ledger = self.ledger(namespace)
        return await settled(ledger.process(event, handler if self.is_async else synchronous))

    @asynccontextmanager
    async def rolled_back(self):
        """A transaction of the user's own."""
        if self.driver == "django":
            with django.db.transaction.atomic():
                yield
                django.db.transaction.set_rollback(True)
        elif self.driver == "asyncpg":
            await self.execute("BEGIN")
            yield
            await self.execute("ROLLBACK")
        else:
            yield
            await settled(self.connection.rollback())


@asynccontextmanager
async def connected(driver, database, autocommit=False):
    plain, asynchronous = SCHEMES[database.name]
    mode = {"isolation_level": "AUTOCOMMIT"} if autocommit else {}
    engine = None
    # PyMySQL would load the system's certificates for each connection.
    quick = {"ssl_disabled": True} if database.name == "mysql" else {}
    if driver == "dbapi":
        option = {"isolation_level": None} if database.name == "sqlite" else {"autocommit": True}
        connection = database.connect(**quick, **option if autocommit else {})
    elif driver == "psycopg2":
        connection = psycopg2.connect(url(database, "postgresql"))
        connection.autocommit = autocommit
    elif driver == "mysqlclient":
        where = {"host": "127.0.0.1", "port": database.address, "database": "tillhook"}
        connection = MySQLdb.connect(user="tillhook", autocommit=autocommit, **where)
    elif driver == "async-aiosqlite":
        level = None if autocommit else ""
        connection = await aiosqlite.connect(database.address, isolation_level=level)
    elif driver == "django":
        config = {"ENGINE": "django.db.backends.sqlite3", "NAME": database.address}
        if database.name != "sqlite":
            config = {"ENGINE": f"django.db.backends.{database.name}", "NAME": "tillhook"}
            config |= {"USER": "tillhook", "HOST": "127.0.0.1", "PORT": database.address}
        django.db.connections["default"] = ConnectionHandler({"default": config})["default"]
        connection = django.db.connection
    elif driver in ("sqlalchemy", "session"):
        engine = sqlalchemy.create_engine(url(database, plain), connect_args=quick, **mode)
        connection = engine.connect() if driver == "sqlalchemy" else sqlalchemy.orm.Session(engine)
    elif driver == "async-psycopg":
        address = url(database, "postgresql")
        connection = await psycopg.AsyncConnection.connect(address, autocommit=autocommit)
    elif driver == "asyncpg":
        connection = await asyncpg.connect(url(database, "postgresql"))
    else:
        if isinstance(database, PgBouncer):  # SQLAlchemy's own first queries need these.
            mode["connect_args"] = {"prepared_statement_name_func": lambda: f"s{uuid4().hex}"}
        engine = sqlalchemy.ext.asyncio.create_async_engine(url(database, asynchronous), **mode)
        session = sqlalchemy.ext.asyncio.AsyncSession(engine)
        connection = session if driver == "async-session" else await engine.connect()
    try:
        yield Client(driver, connection)
    finally:
        await settled(connection.close())
        if engine:
            await settled(engine.dispose())


def drive(coroutine, driver):
    """Runs a test. Django refuses to work on an event loop, and needs none."""
    if driver.startswith("async"):
        return asyncio.run(coroutine)
    try:
        coroutine.send(None)
    except StopIteration as done:
        return done.value
    raise AssertionError("a synchronous test waited")
