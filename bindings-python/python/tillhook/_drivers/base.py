import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from typing import Any

from .. import _native
from .._adapter import Statement
from .._fence import Fence

WRITES = re.compile(r"\s*(WITH\b.*\b)?(INSERT|UPDATE|DELETE|REPLACE|MERGE)\s", re.I | re.S)


def is_in_autocommit(connection: Any) -> bool:
    """A DB-API connection's mode, which each driver keeps under another name."""
    if hasattr(connection, "get_autocommit"):
        return bool(connection.get_autocommit())
    mode = getattr(connection, "autocommit", None)
    return mode if isinstance(mode, bool) else getattr(connection, "isolation_level", "") is None


class Driver:
    """The `Adapter` of a DB-API connection, and what else it lets the ledger see and guard."""

    database = ""
    placeholder = "%s"
    takes_proxy = True
    needs_proxy = False  # Even where it is shared.
    needs_tx = False  # In `record` and `check`, as the connection holds no transaction itself.
    is_pooled = False
    has_handled = False
    migration = ""  # How this framework makes the tables.

    def __init__(self, connection: Any, is_async: bool) -> None:
        self.connection, self.is_async = connection, is_async

    def for_call(self) -> "Driver":
        """The driver for one call, where the user's object stands for many connections."""
        return self

    def transaction(self, work: Callable[[Any], Any]) -> Any:
        if self.is_async:
            return self._async_transaction(work)
        with self.begin():
            return work(self.connection)

    async def _async_transaction(self, work: Callable[[Any], Any]) -> Any:
        async with self.begin():
            return await work(self.connection)

    def begin(self) -> Any:
        return self.connection.transaction()

    def execute(self, tx: Any, statement: Statement) -> Any:
        with closing(self.cursor(tx)) as cursor:
            cursor.execute(statement.sql, statement.parameters)
            return cursor.fetchall() if statement.reads else cursor.rowcount

    def cursor(self, tx: Any) -> Any:
        return tx.cursor()

    def identity(self) -> Any:
        """The real connection, behind any stand-in."""
        return self.connection

    def in_transaction(self) -> bool:
        return False

    def autocommits(self) -> Any:
        """Whether a statement would now be committed at once."""
        return not self.in_transaction() and is_in_autocommit(self.connection)

    def has_ended(self) -> bool:
        """Whether the transaction is known to have ended under the handler."""
        return False

    def is_lost(self, error: Exception) -> bool:
        """Whether `error` came of a connection that has dropped."""
        return False

    def watch(self, fence: Fence) -> Any:
        """A context around the handler, which sets hooks or else says what may leak."""
        fence.leak = "if_ended"
        return nullcontext()

    def flush(self) -> Any:
        """Sends what the handler has left in a unit of work."""

    def release(self) -> Any:
        """Called on a connection that was opened for one event."""
        return self.connection.close()

    @contextmanager
    def _by_statements(self) -> Iterator[None]:
        def run(sql: str) -> None:
            self.execute(self.connection, Statement(sql, (), False))

        run(_native.sql(self.database, "begin"))
        try:
            yield
            run("COMMIT")
        except BaseException:
            # The first error is the one that explains; a lost connection rolls back by itself.
            with suppress(Exception):
                run("ROLLBACK")
            raise
