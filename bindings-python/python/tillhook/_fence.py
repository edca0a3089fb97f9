"""Keeps a handler's statements inside its transaction.

A proxy guards the object that the handler is given, whichever thread holds it. Hooks guard the
connection itself, and know a handler's tasks by the context that they inherit.
"""

import logging
import weakref
from collections.abc import Callable, Coroutine
from contextvars import ContextVar
from functools import partial, partialmethod
from typing import Any

from . import _native
from ._errors import breach

log = logging.getLogger("tillhook")

inherited: ContextVar[tuple["Fence", ...]] = ContextVar("tillhook_fences", default=())
# By id, the connections that a call holds, each with the fence of the handler that now runs.
held: dict[int, "Fence | None"] = {}

# sqlite3 commits before a script.
_ENDS = {"commit", "rollback", "begin", "close", "__enter__", "__aenter__", "executescript"}
_ENDS |= {"start_transaction", "commit_transaction", "abort_transaction", "end_session"}
_TAKES_SQL = ("exec", "fetch", "query", "prepare", "cursor", "stream", "scalar")
_GIVES_CURSOR = ("execute", "cursor", "prepare", "connection", "__enter__", "__aenter__")


class Fence:
    """Around one run of a handler."""

    def __init__(self, driver: Any, tx: Any) -> None:
        self.driver, self.connection, self.tx = driver, driver.identity(), tx
        self.is_over = self.is_committed = self.is_proxied = False
        self.leak = "none"
        self.refusal: Exception | None = None
        self.in_flight: list[None] = []  # A list, as threads change its length atomically.

    def admit(self, sql: object, ends: bool = False) -> None:
        is_sql = self.driver.database != "mongodb" and isinstance(sql, str)
        if self.is_over or self.driver.has_ended():
            error = breach("transaction_over")
        elif ends or (is_sql and _native.ends_transaction(self.driver.database, str(sql))):
            error = breach("ends_transaction")
        else:
            return
        self.refusal = self.refusal or error
        if self.is_committed:
            log.error("after the commit: %s", error, stack_info=True)
        raise error

    def call(self, name: str, method: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        sql = args[0] if args and name.startswith(_TAKES_SQL) else None
        self.in_flight.append(None)
        try:
            self.admit(_text(sql), name in _ENDS)
            result = method(*args, **kwargs)
        finally:
            self.in_flight.pop()
        return self._awaited(result) if _is_coroutine(result) else result

    async def _awaited(self, coroutine: Coroutine[Any, Any, Any]) -> Any:
        self.in_flight.append(None)
        try:
            self.admit(None)
            return await coroutine
        finally:
            self.in_flight.pop()
            coroutine.close()


def _text(sql: object) -> object:
    return sql.decode("latin-1") if isinstance(sql, bytes) else getattr(sql, "text", sql)


def _is_coroutine(value: object) -> bool:
    return isinstance(value, Coroutine) and not hasattr(value, "__aenter__")


def fence_of(connection: object) -> Fence | None:
    """That of the handler which the caller stems from, or else of the one that now runs."""
    for fence in reversed(inherited.get()):
        # A task may draw the same connection from its pool again, for work of its own.
        if fence.connection is connection and not (fence.is_committed and fence.driver.is_pooled):
            return fence
    return held.get(id(connection))


def hook(owner: Any, names: str, connection: object = None) -> None:
    """Guards methods of a connection or a part of it, for good: tasks can outlast any call."""
    if "_tillhook" not in vars(owner):
        for name in names.split():
            setattr(owner, name, partial(_hooked, weakref.ref(owner), name))
    owner._tillhook = connection


def _hooked(reference: Any, name: str, /, *args: Any, **kwargs: Any) -> Any:
    owner = reference()
    method = getattr(type(owner), name).__get__(owner)
    fence = fence_of(owner if owner._tillhook is None else owner._tillhook)
    return fence.call(name, method, *args, **kwargs) if fence else method(*args, **kwargs)


class Fenced:
    """Stands for a transaction's object, or for a cursor that came from its `root`."""

    __slots__ = ("__weakref__", "_tillhook")
    _tillhook: tuple[Any, Fence, "Fenced | None"]

    def __init__(self, target: object, fence: Fence, root: "Fenced | None" = None) -> None:
        object.__setattr__(self, "_tillhook", (target, fence, root))

    __class__ = property(lambda self: self._tillhook[0].__class__)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._tillhook[0], name, value)

    def __getattr__(self, name: str) -> Any:
        target, _, root = self._tillhook
        value = getattr(target, name)
        if root is not None and value is root._tillhook[0]:
            return root
        is_method = hasattr(value, "__self__") or isinstance(value, partial)
        return partial(self._through, name) if is_method and "factory" not in name else value

    def _through(self, name: str, /, *args: Any, **kwargs: Any) -> Any:
        target, fence, root = self._tillhook
        if root is None or not (name == "close" or name.startswith("__")):
            result = fence.call(name, getattr(target, name), *args, **kwargs)
        else:
            result = getattr(target, name)(*args, **kwargs)

        def fenced(made: object) -> object:
            return Fenced(made, fence, root or self) if hasattr(made, "executemany") else made

        async def awaited() -> object:
            return fenced(await result)

        if not name.startswith(_GIVES_CURSOR):
            return result
        return awaited() if _is_coroutine(result) else fenced(result)

    def __iter__(self) -> Any:
        return (row for row in self._tillhook[0])  # A cursor's own iterator is the bare cursor.


for _name in "enter", "exit", "aenter", "aexit", "next", "aiter", "anext", "getitem":
    setattr(Fenced, f"__{_name}__", partialmethod(Fenced._through, f"__{_name}__"))
