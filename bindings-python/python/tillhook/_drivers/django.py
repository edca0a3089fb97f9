from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from typing import Any

from .. import _native
from .._fence import Fence, log
from .base import WRITES, Driver


class Django(Driver):
    migration = 'add "tillhook.django_app" to INSTALLED_APPS and run `manage.py migrate`'

    def __init__(self, connection: Any, is_async: bool) -> None:
        super().__init__(connection, is_async)
        self.database, self._db = connection.vendor, import_module("django.db")
        self._idle = self.identity().connection

    def for_call(self) -> Driver:
        # Unlike `django.db.connection`, `connections[alias]` belongs to the thread that asked.
        is_one_threads = hasattr(self.connection.__class__, "vendor")
        return Django(self.identity(), self.is_async) if is_one_threads else self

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

    def is_lost(self, error: Exception) -> bool:
        db = self.identity()
        # `atomic` may have replaced it already.
        return self._idle is not None and not (db.connection is self._idle and db.is_usable())

    @contextmanager
    def watch(self, fence: Fence) -> Iterator[None]:
        """Another database that the handler writes to gets a transaction that ends with it."""
        written = set()

        def guard(depth: int, execute: Any, sql: Any, values: Any, many: bool, context: Any) -> Any:
            db = context["connection"]
            if db is fence.connection:
                fence.admit(sql)
            elif db.alias not in written and WRITES.match(str(sql)):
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
        if not self.identity().in_atomic_block:
            self.identity().close_if_unusable_or_obsolete()
