"""One small adapter for each driver and ORM. None imports its library before it is used."""

import inspect
from functools import lru_cache
from typing import Any

from .base import Driver
from .django import Django
from .mongodb import Mongodb
from .mysql import Mysqlclient, PyMysql
from .own import Own, Store
from .postgresql import Asyncpg, Psycopg, Psycopg2
from .sqlalchemy import ScopedSession, SqlAlchemy
from .sqlite import Aiosqlite, Sqlite

__all__ = ["Django", "Driver", "Own", "ScopedSession", "Store", "kind_of", "names_of", "recognise"]

# Each class's driver, and whether it is async.
_DRIVERS: dict[str, tuple[type[Driver], bool]] = {
    "sqlite3.Connection": (Sqlite, False),
    "aiosqlite.Connection": (Aiosqlite, True),
    "pymysql.Connection": (PyMysql, False),
    "MySQLdb.Connection": (Mysqlclient, False),
    "psycopg.Connection": (Psycopg, False),
    "psycopg.AsyncConnection": (Psycopg, True),
    "psycopg2.connection": (Psycopg2, False),
    "asyncpg.Connection": (Asyncpg, True),
    "asyncpg.PoolConnectionProxy": (Asyncpg, True),
    "django.BaseDatabaseWrapper": (Django, False),
    "django.ConnectionProxy": (Django, False),
    "sqlalchemy.Connection": (SqlAlchemy, False),
    "sqlalchemy.Session": (SqlAlchemy, False),
    "sqlalchemy.scoped_session": (ScopedSession, False),
    "sqlalchemy.AsyncConnection": (SqlAlchemy, True),
    "sqlalchemy.AsyncSession": (SqlAlchemy, True),
    "sqlalchemy.async_scoped_session": (ScopedSession, True),
    "pymongo.Database": (Mongodb, False),
    "pymongo.AsyncDatabase": (Mongodb, True),
    "motor.AsyncIOMotorDatabase": (Mongodb, True),
}


@lru_cache
def names_of(cls: type) -> tuple[str, ...]:
    """`package.Class` for a class and each of its bases."""
    return tuple(f"{base.__module__.partition('.')[0]}.{base.__name__}" for base in cls.__mro__)


def kind_of(it: Any) -> tuple[type[Driver], bool | None] | None:
    """The driver for an object or a class, and whether it is async. A store may serve both."""
    names = names_of(it if isinstance(it, type) else it.__class__)
    for name in names:
        if name in _DRIVERS:
            return _DRIVERS[name]
    if names[0].startswith(("pymongo.", "motor.")):  # Their objects have every attribute.
        return None
    if hasattr(it, "claim"):
        return Store, inspect.iscoroutinefunction(it.claim) or None
    has_database = isinstance(it, type) or hasattr(it, "database")
    if has_database and hasattr(it, "transaction") and hasattr(it, "execute"):
        return Own, inspect.iscoroutinefunction(it.transaction)
    return None


def recognise(it: Any, is_async: bool) -> Driver | None:
    kind = None if isinstance(it, type) else kind_of(it)
    if kind is None or (kind[0] is not Store and kind[1] != is_async):
        return None
    # An async `engine.connect()` or `aiosqlite.connect()` is no connection until it is awaited.
    inner = {SqlAlchemy: "sync_connection", Aiosqlite: "_connection"}.get(kind[0])
    return None if inner and getattr(it, inner, True) is None else kind[0](it, is_async)
