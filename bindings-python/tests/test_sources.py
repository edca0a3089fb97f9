"""What users hand to a listener as it is: it works, or is refused at set-up."""

import asyncio
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, closing, contextmanager
from functools import partial
from types import SimpleNamespace

import aiosqlite
import asyncpg
import django.db
import flask
import flask_sqlalchemy
import psycopg
import psycopg2.pool
import psycopg_pool
import pymongo
import pytest
import sqlalchemy
from django.db.utils import ConnectionHandler
from sqlalchemy.ext import asyncio as async_sqlalchemy
from sqlalchemy.orm import Session, scoped_session, sessionmaker

import tillhook
from drivers import VERIFIER, drive, emptied, settled, stored, url
from support import ROOT
from support.docs import snippets
from tillhook.testing import Signer, check_adapter

DROP_THE_IDLE = (
    "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity"
    " WHERE datname = 'tillhook' AND pid <> pg_backend_pid()"
)


def deliver(listener, number):
    sent = Signer("xsolla", "s").callback(transaction_id=number)
    return listener.handle(sent.body, sent.headers)


def grant(event, db):
    sql = f"INSERT INTO goods VALUES ({event.transaction_id}, 1)"
    if hasattr(db, "begin_nested"):
        return db.execute(sqlalchemy.text(sql))
    return (db if hasattr(db, "execute") else db.cursor()).execute(sql)


async def opened(name, database, stack):
    address = url(database, "postgresql")
    if name == "psycopg_pool":
        return stack.enter_context(psycopg_pool.ConnectionPool(address, min_size=3, open=False))
    if name == "async psycopg_pool":
        pool = psycopg_pool.AsyncConnectionPool(address, min_size=3, open=False)
        return await stack.enter_async_context(pool)
    if name == "async asyncpg":
        return await stack.enter_async_context(asyncpg.create_pool(address, min_size=3))
    if name == "psycopg2":
        pool = psycopg2.pool.ThreadedConnectionPool(3, 3, address)
        stack.callback(pool.closeall)
        return pool
    create = async_sqlalchemy.create_async_engine if "async" in name else sqlalchemy.create_engine
    engine = create(url(database, "postgresql+psycopg"))
    stack.push_async_callback(lambda: settled(engine.dispose()))
    return engine


def as_a_dependency(engine):
    def get_db():
        with Session(engine) as session:
            yield session

    return get_db


def itself(it):
    return it


def async_scoped(engine):
    sessions = async_sqlalchemy.async_sessionmaker(engine)
    return async_sqlalchemy.async_scoped_session(sessions, asyncio.current_task)


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("psycopg_pool", itself),
        ("psycopg_pool", lambda pool: pool.getconn),
        ("psycopg2", itself),
        ("psycopg2", lambda pool: pool.getconn),
        ("engine", itself),
        ("engine", lambda engine: engine.begin),
        ("engine", sessionmaker),
        ("engine", lambda engine: sessionmaker(engine).begin),
        ("engine", lambda engine: scoped_session(sessionmaker(engine))),
        ("engine", as_a_dependency),
        ("async psycopg_pool", itself),
        ("async asyncpg", itself),
        ("async engine", itself),
        ("async engine", lambda engine: engine.begin),
        ("async engine", async_sqlalchemy.async_sessionmaker),
        ("async engine", partial(sessionmaker, class_=async_sqlalchemy.AsyncSession)),
        ("async engine", async_scoped),
    ],
)
def test_a_pool_serves_and_outlives_its_idle_connections(databases, name, source):
    async def run():
        async with AsyncExitStack() as stack:
            connect = source(await opened(name, database, stack))
            with pytest.raises(TypeError, match=f"so use {right.__name__}"):
                wrong(VERIFIER, connect)
            listener = right(VERIFIER, connect, grant=grant)
            for number in range(6):
                if number == 4:
                    database.run(DROP_THE_IDLE)
                assert (await settled(deliver(listener, number))).status == 204

    database, kinds = emptied(databases("postgresql")), (tillhook.Listener, tillhook.AsyncListener)
    right, wrong = reversed(kinds) if "async" in name else kinds
    drive(run(), name)
    assert stored(database) == (12, 6)


def test_a_handler_that_was_cut_off_is_left_to_the_providers_retry(databases):
    def cut(event, db):
        calls.append(event)
        db.execute("SELECT pg_terminate_backend(pg_backend_pid())")

    database, calls = emptied(databases("postgresql")), []
    assert deliver(tillhook.Listener(VERIFIER, database.connect, grant=cut), 1).status == 500
    assert len(calls) == 1


@contextmanager
def other_django_database(database):
    config = {"ENGINE": "django.db.backends.postgresql", "NAME": "tillhook", "USER": "tillhook"}
    config |= {"HOST": "127.0.0.1", "PORT": database.address, "CONN_MAX_AGE": None}
    connections = django.db.connections
    connections.settings["shop"] = ConnectionHandler({"default": config}).settings["default"]
    try:
        yield connections["shop"]
    finally:
        connections["shop"].close()
        del connections["shop"], connections.settings["shop"]


def test_another_of_djangos_databases_serves_every_thread(databases):
    def serve(first):
        with closing(django.db.connections["shop"]):
            return [deliver(listener, number).status for number in (first, first + 1)]

    database = emptied(databases("postgresql"))
    with other_django_database(database) as shop, ThreadPoolExecutor() as threads:
        listener = tillhook.Listener(VERIFIER, shop, grant=grant)
        assert list(threads.map(serve, [1, 3, 5])) == [[204, 204]] * 3
        assert deliver(listener, 7).status == 204
        database.run(DROP_THE_IDLE)
        assert deliver(listener, 8).status == 204
        assert stored(database) == (16, 8)
        check_adapter(lambda: shop)


def test_flask_sqlalchemy(databases):
    database, app, db = (
        emptied(databases("postgresql")),
        flask.Flask(""),
        flask_sqlalchemy.SQLAlchemy(),
    )

    class Goods(db.Model):
        id = db.Column(db.Integer, primary_key=True)

    def add(event, session):
        db.session.add(Goods(id=int(event.transaction_id)))
        assert session is db.session()
        if event.transaction_id == "3":
            db.session.commit()

    listener, ledger = (
        tillhook.Listener(VERIFIER, db.session, grant=add),
        tillhook.Ledger(db.session),
    )
    app.config["SQLALCHEMY_DATABASE_URI"] = url(database, "postgresql+psycopg2")
    db.init_app(app)
    assert deliver(listener, 1).status == 204
    with app.app_context():
        assert [deliver(listener, number).status for number in (1, 2, 3)] == [204, 204, 500]
        assert ledger.adopt("xsolla", [4]) == 1
        assert stored(database) == (5, 2)
        check_adapter(db.session)
        db.engine.dispose()


def test_what_can_never_work_is_refused_by_name():
    class Store:
        def claim(self, key): ...

    async def connect(): ...

    sync, async_ = tillhook.Listener, tillhook.AsyncListener
    client, lite = pymongo.MongoClient("127.0.0.1", 1, connect=False), sqlite3.connect(":memory:")
    adapter = partial(SimpleNamespace, transaction=print, execute=print)
    for listener, source, words in [
        (sync, Store(), "a Store: a store needs `transaction"),
        (sync, Store, "`.*Store`: a store needs `transaction"),
        (async_, lite, "a Connection: it is synchronous"),
        (async_, partial(sqlite3.connect, ":memory:"), "it is synchronous"),
        (async_, partial(psycopg.connect, "unused"), "it is synchronous"),
        (async_, django.db.connection, "it is synchronous"),
        (async_, client.game, "a Database: it is synchronous"),
        (async_, adapter(database="sqlite"), "it is synchronous"),
        (async_, aiosqlite.connect(":memory:"), "not open yet"),
        (sync, connect, "connect`: it is async"),
        (sync, client, "a MongoClient: pass its database"),
        (sync, client.game.players, "a Collection: pass its `database`"),
        (sync, flask_sqlalchemy.SQLAlchemy(), "pass `db.session`"),
        (sync, django.db.connections, "pass one of them"),
        (sync, adapter(database="postgres"), "unknown database"),
        (sync, lambda request: lite, "no arguments"),
        (sync, "postgresql://user:password@db/game", "a str: it takes"),
        (sync, None, "a NoneType: it takes"),
    ]:
        with pytest.raises(TypeError, match=words):
            listener(VERIFIER, source)
    with pytest.raises(TypeError, match="pass its database"):
        tillhook.Ledger(client)


RUN_THE_RECIPES = """
import asyncio, os, sys
from tillhook.testing import Signer

postgresql, mysql, mongodb, sqlite = sys.argv[1:]
address = lambda scheme: f"{scheme}://tillhook@127.0.0.1:{postgresql}/tillhook"
django.conf.settings.configure(DATABASES={"default": {}, "shop": {
    "ENGINE": "django.db.backends.sqlite3", "NAME": sqlite}})
app = flask.Flask("")
app.config["SQLALCHEMY_DATABASE_URI"] = address("postgresql+psycopg2")

def deliver(listener):
    sent = Signer("xsolla", "secret").callback()
    return listener.handle(sent.body, sent.headers)

async def main():
    for listener in await on_asyncpg(address("postgresql")), on_aiosqlite(sqlite):
        assert (await deliver(listener)).status == 204

for listener in (
    on_psycopg(address("postgresql")),
    on_psycopg2(address("postgresql")),
    on_mysql(host="127.0.0.1", port=int(mysql), user="tillhook", database="tillhook"),
    on_sqlalchemy(address("postgresql+psycopg")),
    on_flask(flask_sqlalchemy.SQLAlchemy(app)),
    on_django(),
    on_mongodb(f"mongodb://127.0.0.1:{mongodb}/?directConnection=true"),
):
    assert deliver(listener).status == 204
asyncio.run(main())
os._exit(0)  # Nobody closes the pools, whose threads would hold the exit up.
"""


def test_the_manuals_recipes(databases, tmp_path):
    servers = [databases(name) for name in ("postgresql", "mysql", "mongodb", "sqlite")]
    sql = [emptied(server) for server in servers if server.name != "mongodb"]
    for server in sql:
        server.run("DROP TABLE IF EXISTS purchases", "CREATE TABLE purchases (player TEXT)")
    page = snippets(ROOT / "docs/python-databases.md", "python")
    program = "\n".join(["import django.conf, flask, flask_sqlalchemy", *page, RUN_THE_RECIPES])
    addresses = [str(server.address) for server in servers]
    subprocess.run(
        [sys.executable, "-c", program, *addresses], cwd=tmp_path, check=True, timeout=60
    )
    assert [len(server.run("SELECT * FROM purchases")) for server in sql] == [5, 1, 2]
    with servers[2].connect() as client:
        assert client.game.purchases.count_documents({}) == 1
