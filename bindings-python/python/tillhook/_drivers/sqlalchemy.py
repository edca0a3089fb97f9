from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from typing import Any

from .. import _native
from .._adapter import Statement
from .._fence import Fence, hook, log
from .base import WRITES, Driver, is_in_autocommit


class SqlAlchemy(Driver):
    """A Connection or a Session; an async one through the synchronous twin inside it."""

    placeholder = ":p1"
    migration = "declare them with `tillhook.sqlalchemy_tables.add_tables`, or Alembic drops them"
    takes_proxy = False  # `inspect` and the ORM go by an object's real type.

    def __init__(self, connection: Any, is_async: bool) -> None:
        super().__init__(connection, is_async)
        twin = getattr(connection, "sync_session", None)
        self._sync: Any = (
            getattr(connection, "sync_connection", connection) if twin is None else twin
        )
        self._is_session = hasattr(self._sync, "get_bind")
        self._bind = self._sync.get_bind() if self._is_session else self._sync
        self.database = self._bind.dialect.name.replace("mariadb", "mysql")

    def _run(self, call: Callable[[], Any]) -> Any:
        return self.connection.run_sync(lambda _: call()) if self.is_async else call()

    def begin(self) -> Any:
        return self.connection.begin()

    def execute(self, tx: Any, statement: Statement) -> Any:
        return self._run(partial(self._execute, statement))

    def _core(self) -> Any:
        return self._sync.connection() if self._is_session else self._sync

    def _execute(self, statement: Statement) -> Any:
        if self._is_session:
            self._sync.flush()
        core = self._core()
        with ExitStack() as stack:
            for owner, name, unprepared in (
                (core.connection.driver_connection, "prepare_threshold", None),  # psycopg
                (core.connection.dbapi_connection, "_prepared_statement_cache", None),  # asyncpg
                (core.connection.dbapi_connection, "_prepared_statement_name_func", str),
            ):
                if hasattr(owner, name):
                    stack.callback(setattr, owner, name, getattr(owner, name))
                    setattr(owner, name, unprepared)
            values = {f"p{at}": value for at, value in enumerate(statement.parameters, 1)}
            result = core.execute(import_module("sqlalchemy").text(statement.sql), values)
            return result.all() if statement.reads else result.rowcount

    def identity(self) -> Any:
        return self._sync

    def in_transaction(self) -> bool:
        # A Session joins its Connection's transaction unseen, and its commit then sends nothing.
        mode = getattr(self._sync, "join_transaction_mode", "")
        joins = mode in ("conditional_savepoint", "rollback_only")
        outer = self._bind if joins and hasattr(self._bind, "in_transaction") else self._sync
        return bool(self._sync.in_transaction() or outer.in_transaction())

    def autocommits(self) -> Any:
        return self._run(self._autocommits)

    def _autocommits(self) -> bool:
        # In AUTOCOMMIT, SQLAlchemy's own begin() sends nothing. Only the driver knows.
        self._ours = self._core()
        pooled = self._ours.connection
        self._driver = pooled.driver_connection
        begun = getattr(self._driver, "in_transaction", None) is True
        return not begun and any(map(is_in_autocommit, (pooled.dbapi_connection, self._driver)))

    def has_ended(self) -> bool:
        return self.database == "sqlite" and not self._driver.in_transaction

    def is_lost(self, error: Exception) -> bool:
        return getattr(error, "connection_invalidated", False)

    @contextmanager
    def watch(self, fence: Fence) -> Iterator[None]:
        """A Session rolls all its databases back together, but commits one after another."""
        events, written = import_module("sqlalchemy.event"), []

        def note(_: Any, cursor: Any, sql: str, *rest: Any) -> None:
            written.extend(WRITES.findall(sql))

        def joined(session: Any, transaction: Any, other: Any) -> None:
            if other is not self._ours:
                events.listen(other, "before_cursor_execute", note)

        with ExitStack() as stack:
            if self._is_session:
                hook(self._sync, "execute scalar scalars add add_all merge delete flush commit")
                events.listen(self._sync, "after_begin", joined)
                stack.callback(events.remove, self._sync, "after_begin", joined)
            whole = self._sync if self._is_session else None
            hook(self._ours, "execute exec_driver_sql scalar commit", whole)
            yield
        if written and not self._sync.twophase:
            log.warning("%s", _native.advice("other_connection"))
            fence.leak = "seen"

    def flush(self) -> Any:
        return self.connection.flush() if self._is_session else None


class ScopedSession(Driver):
    """It has a Session for each thread, task or Flask app context, and perhaps none yet."""

    def for_call(self) -> Driver:
        return SqlAlchemy(self.connection(), self.is_async)
