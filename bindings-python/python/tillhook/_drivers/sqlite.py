import weakref
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, nullcontext, suppress
from functools import partial
from typing import Any

from .. import _native
from .._adapter import Statement
from .._fence import Fence, fence_of
from .base import Driver


class Sqlite(Driver):
    database = "sqlite"
    placeholder = "?"

    def _is_always_open(self) -> bool:
        """With `autocommit=False`, sqlite3 begins the next transaction as it ends one."""
        return getattr(self.connection, "autocommit", None) is False

    def begin(self) -> Any:
        return self.connection if self._is_always_open() else self._by_statements()

    def cursor(self, tx: Any) -> Any:
        cursor = tx.cursor()
        cursor.row_factory = None
        return cursor

    def in_transaction(self) -> bool:
        return self.connection.in_transaction and not self._is_always_open()

    def has_ended(self) -> bool:
        return not self.connection.in_transaction

    @contextmanager
    def watch(self, fence: Fence) -> Iterator[None]:
        changes = self.connection.total_changes  # Its methods are in C, and take no hook.
        yield
        if not fence.is_proxied and self.connection.total_changes != changes:
            fence.leak = "if_ended"


class Aiosqlite(Driver):
    database = "sqlite"
    placeholder = "?"
    takes_proxy = False  # The hook sees everything.

    @asynccontextmanager
    async def begin(self) -> AsyncIterator[None]:
        try:  # Its thread begins even if this task is cancelled meanwhile.
            await self.connection.execute(_native.sql("sqlite", "begin"))
            yield
            await self.connection.execute("COMMIT")
        except BaseException:
            with suppress(Exception):
                await self.connection.execute("ROLLBACK")
            raise

    async def execute(self, tx: Any, statement: Statement) -> Any:
        async with tx.cursor() as cursor:
            cursor.row_factory = None
            await cursor.execute(statement.sql, statement.parameters)
            return await cursor.fetchall() if statement.reads else cursor.rowcount

    def in_transaction(self) -> bool:
        return bool(self.connection.in_transaction)

    def has_ended(self) -> bool:
        return not self.in_transaction()

    def watch(self, fence: Fence) -> Any:
        self.connection._execute = partial(_queue, weakref.ref(self.connection))
        return nullcontext()


def _queue(reference: Any, method: Any, /, *args: Any, **kwargs: Any) -> Any:
    """aiosqlite's connection and cursors hand each of sqlite3's methods to a thread here."""
    connection, name = reference(), getattr(method, "__name__", "").lstrip("_")
    queue, fence = partial(type(connection)._execute, connection), fence_of(connection)
    is_cursors = hasattr(getattr(method, "__self__", None), "fetchall")
    if fence is None or (is_cursors and not name.startswith("execute")):
        return queue(method, *args, **kwargs)

    def in_turn(*args: Any, **kwargs: Any) -> Any:
        if fence.driver.has_ended():  # By the error of a statement ahead in the queue.
            fence.admit(None)
        return method(*args, **kwargs)

    return fence.call(name, partial(queue, in_turn), *args, **kwargs)
