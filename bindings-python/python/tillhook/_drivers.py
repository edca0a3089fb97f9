"""One small adapter for each driver and ORM. None imports its library before it is used."""

import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from functools import lru_cache, partial
from importlib import import_module
from typing import Any

from . import _native
from ._adapter import Statement
from ._fence import Fence, fence_of, hook, log

_WRITES = re.compile(r"\s*(WITH\b.*\b)?(INSERT|UPDATE|DELETE|REPLACE|MERGE)\s", re.I | re.S)


def _autocommits(connection: Any) -> bool:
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
    is_pooled = False

    def __init__(self, connection: Any, is_async: bool) -> None:
        self.connection, self.is_async = connection, is_async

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
        return not self.in_transaction() and _autocommits(self.connection)

    def has_ended(self) -> bool:
        """Whether the transaction is known to have ended under the handler."""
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


class PyMysql(Driver):
    database = "mysql"

    @contextmanager
    def begin(self) -> Iterator[None]:
        # Else, once a deadlock has ended the transaction, each statement would commit by itself.
        mode = self.connection.get_autocommit()
        self.connection.autocommit(False)
        try:
            with self._by_statements():
                yield
        finally:
            with suppress(Exception):
                self.connection.autocommit(mode)

    def in_transaction(self) -> bool:
        return bool(self.connection.open and self.connection.server_status & 1)  # IN_TRANS

    def watch(self, fence: Fence) -> Any:
        hook(self.connection, "query begin commit rollback")
        return nullcontext()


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

    def watch(self, fence: Fence) -> Any:
        self.is_pooled = hasattr(self.connection, "_pool")
        hook(self.connection, "wait")  # Every exchange passes there, once it has the lock.
        return nullcontext()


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

    def watch(self, fence: Fence) -> Any:
        real = fence.connection
        self.is_pooled = real is not self.connection
        if not isinstance(real._protocol, _AsyncpgProtocol):
            real._protocol = _AsyncpgProtocol(real._protocol, real)
        return nullcontext()


class Django(Driver):
    def __init__(self, connection: Any, is_async: bool) -> None:
        super().__init__(connection, is_async)
        self.database, self._db = connection.vendor, import_module("django.db")

    def begin(self) -> Any:
        return self._db.transaction.atomic(using=self.connection.alias)

    def identity(self) -> Any:
        return self._db.connections[self.connection.alias]  # Each thread has its own.

    def in_transaction(self) -> bool:
        # The blocks that Django's TestCase wraps around a test do not count, as for `durable`.
        blocks = self.connection.atomic_blocks
        if blocks:
            return not all(block._from_testcase for block in blocks)
        return not self.connection.get_autocommit()

    def has_ended(self) -> bool:
        driver = self.connection.connection
        return self.database == "sqlite" and not getattr(driver, "in_transaction", False)

    @contextmanager
    def watch(self, fence: Fence) -> Iterator[None]:
        """Another database that the handler writes to gets a transaction that ends with it."""
        written = set()

        def guard(depth: int, execute: Any, sql: Any, values: Any, many: bool, context: Any) -> Any:
            db = context["connection"]
            if db is fence.connection:
                fence.admit(sql)
            elif db.alias not in written and _WRITES.match(str(sql)):
                written.add(db.alias)
                log.warning("%s", _native.advice("other_connection"))
                if len(db.atomic_blocks) == depth:
                    stack.enter_context(self._db.transaction.atomic(using=db.alias))
                else:  # No block can be slipped under one that the handler has opened.
                    fence.leak = "seen"
            return execute(sql, values, many, context)

        with ExitStack() as stack:
            for db in self._db.connections.all():
                stack.enter_context(db.execute_wrapper(partial(guard, len(db.atomic_blocks))))
            yield
            fence.leak = "seen" if written else "none"

    def release(self) -> None:
        # Django owns the connection, but outside its own views nothing else replaces a broken one.
        if not self.connection.in_atomic_block:
            self.connection.close_if_unusable_or_obsolete()


class SqlAlchemy(Driver):
    """A Connection or a Session; an async one through the synchronous twin inside it."""

    placeholder = ":p1"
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
        return not begun and any(map(_autocommits, (pooled.dbapi_connection, self._driver)))

    def has_ended(self) -> bool:
        return self.database == "sqlite" and not self._driver.in_transaction

    @contextmanager
    def watch(self, fence: Fence) -> Iterator[None]:
        """A Session rolls all its databases back together, but commits one after another."""
        events, written = import_module("sqlalchemy.event"), []

        def note(_: Any, cursor: Any, sql: str, *rest: Any) -> None:
            written.extend(_WRITES.findall(sql))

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


class Store(Driver):
    """Any object with `claim(key)`. For `process` it needs `transaction()` too."""

    takes_proxy = False

    def __init__(self, connection: Any, is_async: bool) -> None:
        super().__init__(connection, is_async)
        self.database = "store+transaction" if hasattr(connection, "transaction") else "store"

    def autocommits(self) -> bool:
        return False

    def release(self) -> None:
        pass


class Own(Driver):
    """A user's `Adapter`."""

    def __init__(self, connection: Any, is_async: bool) -> None:
        super().__init__(connection, is_async)
        self.database = connection.database
        self.placeholder = getattr(connection, "placeholder", "?")

    def transaction(self, work: Callable[[Any], Any]) -> Any:
        return self.connection.transaction(work)

    def execute(self, tx: Any, statement: Statement) -> Any:
        return self.connection.execute(tx, statement)

    def autocommits(self) -> bool:
        return False

    def release(self) -> Any:
        return self.connection.close() if hasattr(self.connection, "close") else None


_DRIVERS: dict[tuple[str, str, bool], type[Driver]] = {
    ("sqlite3", "Connection", False): Sqlite,
    ("pymysql", "Connection", False): PyMysql,
    ("psycopg", "Connection", False): Psycopg,
    ("psycopg", "AsyncConnection", True): Psycopg,
    ("asyncpg", "Connection", True): Asyncpg,
    ("asyncpg", "PoolConnectionProxy", True): Asyncpg,
    ("django", "BaseDatabaseWrapper", False): Django,
    ("django", "ConnectionProxy", False): Django,
    ("sqlalchemy", "Connection", False): SqlAlchemy,
    ("sqlalchemy", "Session", False): SqlAlchemy,
    ("sqlalchemy", "AsyncConnection", True): SqlAlchemy,
    ("sqlalchemy", "AsyncSession", True): SqlAlchemy,
}


@lru_cache
def _by_class(cls: type, is_async: bool) -> type[Driver] | None:
    names = ((base.__module__.partition(".")[0], base.__name__, is_async) for base in cls.__mro__)
    return next((_DRIVERS[name] for name in names if name in _DRIVERS), None)


def recognise(it: Any, is_async: bool) -> Driver | None:
    # An async `engine.connect()` is no connection until it is entered or awaited.
    if isinstance(it, type) or getattr(it, "sync_connection", True) is None:
        return None
    if driver := _by_class(it.__class__, is_async):
        return driver(it, is_async)
    if hasattr(it, "claim"):
        return Store(it, is_async)
    is_adapter = all(hasattr(it, name) for name in ("database", "transaction", "execute"))
    if is_adapter and inspect.iscoroutinefunction(it.transaction) == is_async:
        return Own(it, is_async)
    return None
