from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import Any

from .._adapter import Statement
from .._fence import Fence, fence_of, hook
from .base import Driver


class Psycopg(Driver):
    database = "postgresql"

    def execute(self, tx: Any, statement: Statement) -> Any:
        cursor = tx.cursor(row_factory=lambda _: tuple)
        prepare = None if not self.is_async and self._is_direct(tx) else False
        sent = cursor.execute(statement.sql, statement.parameters or None, prepare=prepare)

        def result() -> Any:
            return cursor.fetchall() if statement.reads else cursor.rowcount

        async def awaited() -> Any:
            await sent
            return await result() if statement.reads else result()

        return awaited() if self.is_async else result()

    def _is_direct(self, tx: Any) -> bool:
        """Asked once a connection has had some use: a pooler makes up its server's process id."""
        uses = tx._tillhook_uses = getattr(tx, "_tillhook_uses", 0) + 1
        if uses == 10:
            found = tx.cursor(row_factory=lambda _: tuple)
            found.execute("SELECT pg_backend_pid()", prepare=False)
            tx._tillhook_is_direct = found.fetchone() == (tx.info.backend_pid,)
        return getattr(tx, "_tillhook_is_direct", False)

    def in_transaction(self) -> bool:
        return self.connection.pgconn.transaction_status in (1, 2, 3)  # Neither idle nor lost.

    def has_ended(self) -> bool:
        return bool(self.connection.pgconn.transaction_status == 0)

    def is_lost(self, error: Exception) -> bool:
        return bool(self.connection.closed)

    def watch(self, fence: Fence) -> Any:
        self.is_pooled = hasattr(self.connection, "_pool")
        hook(self.connection, "wait")  # Every exchange passes there, once it has the lock.
        return nullcontext()


class Psycopg2(Driver):
    database = "postgresql"
    needs_proxy = True  # Its methods are in C, and take no hook.

    @contextmanager
    def begin(self) -> Iterator[None]:
        mode, self.connection.autocommit = self.connection.autocommit, False
        try:
            yield
            self.connection.commit()
        except BaseException:
            with suppress(Exception):
                self.connection.rollback()
            raise
        finally:
            with suppress(Exception):
                self.connection.autocommit = mode

    def in_transaction(self) -> bool:
        return self.connection.info.transaction_status in (1, 2, 3)  # Neither idle nor lost.

    def has_ended(self) -> bool:
        return bool(self.connection.info.transaction_status == 0)

    def is_lost(self, error: Exception) -> bool:
        return bool(self.connection.closed)

    @contextmanager
    def watch(self, fence: Fence) -> Iterator[None]:
        fence.leak = "if_ended"
        try:
            yield
        finally:
            # After a ROLLBACK in SQL it still counts as begun, so each statement commits by itself.
            if self.has_ended() and self.connection.status == 2:  # STATUS_BEGIN
                fence.leak = "seen"


class _AsyncpgProtocol:
    """asyncpg's classes take no hook, but all of them send through the connection's protocol."""

    def __init__(self, protocol: Any, connection: Any) -> None:
        self._protocol, self._connection = protocol, connection

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._protocol, name)
        sends = name.startswith(("query", "prepare", "bind", "execute", "copy"))
        fence = fence_of(self._connection) if sends else None
        return partial(fence.call, name, value) if fence else value


class Asyncpg(Driver):
    database = "postgresql"
    placeholder = "$1"

    async def execute(self, tx: Any, statement: Statement) -> Any:
        prepared = await tx.prepare(statement.sql, name="")
        rows = await prepared.fetch(*statement.parameters)
        count = prepared.get_statusmsg().rpartition(" ")[2]
        return rows if statement.reads else int(count) if count.isdigit() else 0

    def identity(self) -> Any:
        return getattr(self.connection, "_con", self.connection)

    def in_transaction(self) -> bool:
        return bool(self.connection.is_in_transaction())

    def autocommits(self) -> bool:
        return not self.in_transaction()

    has_ended = autocommits

    def is_lost(self, error: Exception) -> bool:
        real = self.identity()  # A pool takes a closed one back from its proxy.
        return real is None or bool(real.is_closed())

    def watch(self, fence: Fence) -> Any:
        real = fence.connection
        self.is_pooled = real is not self.connection
        if not isinstance(real._protocol, _AsyncpgProtocol):
            real._protocol = _AsyncpgProtocol(real._protocol, real)
        return nullcontext()
