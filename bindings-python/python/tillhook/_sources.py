"""What users pass for a database, and how a listener draws a connection from it."""

import inspect
import sys
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from functools import partial
from operator import methodcaller
from typing import Any, TypeVar

from . import _native
from ._drivers import Django, Driver, ScopedSession, Store, kind_of, names_of, recognise
from ._fence import log
from ._waiting import settled

T = TypeVar("T")

# After a database's restart, every idle connection of a pool has dropped.
_MOST_DRAWS, _MOST_SECONDS = 32, 5


@contextmanager
def _from_psycopg2(pool: Any) -> Iterator[Any]:
    connection = pool.getconn()
    try:
        yield connection
    finally:
        pool.putconn(connection)


# How each lends a connection, and whether that is async.
_POOLS: dict[str, tuple[Callable[[Any], Any], bool]] = {
    "sqlalchemy.Engine": (methodcaller("connect"), False),
    "sqlalchemy.AsyncEngine": (methodcaller("connect"), True),
    "sqlalchemy.sessionmaker": (methodcaller("__call__"), False),
    "sqlalchemy.async_sessionmaker": (methodcaller("__call__"), True),
    "psycopg_pool.ConnectionPool": (methodcaller("connection"), False),
    "psycopg_pool.AsyncConnectionPool": (methodcaller("connection"), True),
    "psycopg2.AbstractConnectionPool": (_from_psycopg2, False),
    "asyncpg.Pool": (methodcaller("acquire"), True),
}
_SYNCHRONOUS_PACKAGES = ("_sqlite3", "psycopg2", "MySQLdb")
_INSTEAD = {
    "MongoClient": "its database, such as `client.game`",
    "AsyncMongoClient": "its database, such as `client.game`",
    "AsyncIOMotorClient": "its database, such as `client.game`",
    "Collection": "its `database`",
    "AsyncCollection": "its `database`",
    "AsyncIOMotorCollection": "its `database`",
    "SQLAlchemy": "`db.session`",
    "ConnectionHandler": 'one of them, such as `connections["default"]`',
}


def _pool(it: Any) -> tuple[Callable[[Any], Any], bool] | None:
    return next((_POOLS[name] for name in names_of(it.__class__) if name in _POOLS), None)


def _factory(source: Any) -> Any:
    owner = source.__self__ if inspect.ismethod(source) else None
    # The ledger must begin the transaction itself, and give back what it has drawn.
    if _pool(owner) and source.__name__ in ("begin", "getconn", "acquire"):
        source = owner
    if pool := _pool(source):
        return partial(pool[0], source)
    if inspect.isgeneratorfunction(source):  # As FastAPI's dependencies are.
        return contextmanager(source)
    return asynccontextmanager(source) if inspect.isasyncgenfunction(source) else source


def _is_async(source: Any) -> bool | None:
    """Whether its connections are async, if that shows before it is called."""
    if isinstance(source, partial):
        return _is_async(source.func)
    if pool := _pool(source):
        return _is_async(source.class_) if hasattr(source, "class_") else pool[1]
    if kind := kind_of(source):
        return kind[1]
    owner = source.__self__ if inspect.ismethod(source) else None
    if (_pool(owner) or isinstance(owner, type)) and (owners := _is_async(owner)) is not None:
        return owners
    if not inspect.isroutine(source):
        return None
    if inspect.iscoroutinefunction(source) or inspect.isasyncgenfunction(inspect.unwrap(source)):
        return True
    is_synchronous = source.__module__ in _SYNCHRONOUS_PACKAGES
    return False if is_synchronous or inspect.isgeneratorfunction(inspect.unwrap(source)) else None


def _name(it: Any) -> str:
    is_named = inspect.isroutine(it) or isinstance(it, type)
    return f"`{it.__qualname__}`" if is_named else _a(type(it).__name__)


def _a(noun: str) -> str:
    return f"an {noun}" if noun.lower().startswith(tuple("aeio")) else f"a {noun}"


def driver_for(connection: object, is_async: bool) -> Driver:
    if driver := recognise(connection, is_async):
        return driver
    name, other = ("AsyncLedger", "Ledger") if is_async else ("Ledger", "AsyncLedger")
    start = f"{name} cannot use {_a(type(connection).__name__)}"
    if instead := _INSTEAD.get(type(connection).__name__):
        raise TypeError(f"{start}: pass {instead}")
    drivers = (
        "asyncpg, aiosqlite" if is_async else "psycopg2, sqlite3, PyMySQL, mysqlclient, Django"
    )
    raise TypeError(
        f"{start}. It takes one open connection, not a pool or an engine, of psycopg 3, {drivers} "
        f"or SQLAlchemy; a MongoDB database; an Adapter; or an object with `claim(key)`. "
        f"{'Synchronous' if is_async else 'Async'} ones go to {other}"
    )


def refuse_unusable(source: object, is_async: bool) -> None:
    """Raises TypeError for what can never serve a listener. It connects to nothing."""
    if fault := _fault(source, is_async):
        raise TypeError(f"{'Async' * is_async}Listener cannot use {_name(source)}: {fault}")


def _fault(source: Any, is_async: bool) -> str | None:
    kind = kind_of(source)
    if kind is None and (instead := _INSTEAD.get(type(source).__name__)):
        return f"pass {instead}"
    if _is_async(source) == (not is_async):
        return (
            "it is synchronous, so use Listener"
            if is_async
            else "it is async, so use AsyncListener"
        )
    if kind and kind[0] is Store and not hasattr(source, "transaction"):
        return "a store needs `transaction()` beside `claim`. Add that, or write an Adapter"
    if kind and not isinstance(source, type):
        try:
            driver = recognise(source, is_async)
        except Exception:  # A framework may be configured later.
            return None
        if driver is None:
            return "it is not open yet. Await it, or pass a function that makes one"
        if kind[0] not in (Store, ScopedSession) and driver.database != "mongodb":
            try:
                _native.sql(driver.database, "table")
            except (TypeError, ValueError) as error:
                return str(error)
        return None
    if not callable(factory := _factory(source)):
        return (
            "it takes a connection, pool, engine or sessionmaker of a library that it knows, a "
            "MongoDB database, an Adapter, or a function that makes one"
        )
    try:
        with suppress(ValueError):  # Not every function in C has a signature.
            inspect.signature(factory, follow_wrapped=False).bind()
    except TypeError as error:
        return f"it is called for each event, with no arguments ({error})"
    return None


async def borrow(
    source: Any, is_async: bool, use: Callable[[Driver], Awaitable[T]], redraws: bool = True
) -> T:
    """`source` is a connection to share, a pool, or makes a connection or a context for one."""
    deadline, draws = time.monotonic() + _MOST_SECONDS, 0
    while True:
        draws += 1
        driver = recognise(source, is_async)
        if driver and not isinstance(driver, Django | ScopedSession):
            return await use(driver)
        has_dropped = False
        try:
            async with AsyncExitStack() as stack:
                driver = await _draw(source if driver else _factory(source)(), is_async, stack)
                try:
                    return await use(driver)
                except Exception as error:
                    has_dropped = not driver.has_handled and driver.is_lost(error)
                    raise
        except Exception as error:
            if not (
                has_dropped and redraws and draws < _MOST_DRAWS and time.monotonic() < deadline
            ):
                raise
            log.warning("a connection had dropped, so another is drawn: %s", error)
        else:
            raise RuntimeError("the connection's context manager has swallowed an error")


async def _draw(made: Any, is_async: bool, stack: AsyncExitStack) -> Driver:
    if is_async and inspect.iscoroutine(made):
        made = await made
    # A connection is never entered: `with` commits in some drivers and closes in others.
    driver = recognise(made, is_async)
    if driver is None:
        is_context = hasattr(type(made), "__aenter__" if is_async else "__enter__")
        if is_context and type(made).__name__ not in _INSTEAD:
            made = await stack.enter_async_context(made) if is_async else stack.enter_context(made)
        driver = driver_for(made, is_async)
        return driver.for_call() if isinstance(driver, ScopedSession) else driver
    release = driver.release
    if isinstance(driver, ScopedSession):
        _enter_flask(made, stack)
        release = made.close if made.registry.has() else made.remove
        driver = driver.for_call()
    stack.push_async_callback(lambda: settled(driver, release()))
    return driver


def _enter_flask(scoped: Any, stack: AsyncExitStack) -> None:
    """Flask-SQLAlchemy needs an app context, which only Flask's own views come with."""
    extension = getattr(scoped.session_factory, "kw", {}).get("db")
    apps = list(getattr(extension, "_app_engines", ()))
    if len(apps) == 1 and not sys.modules["flask"].has_app_context():
        stack.enter_context(apps[0].app_context())
