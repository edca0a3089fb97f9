"""The one loop that drives the core's ledger.

It is a coroutine for both kinds of driver. On a synchronous one it never waits, so `at_once` runs
it without an event loop.
"""

import asyncio
import threading
import time
from collections.abc import Mapping
from typing import Any
from weakref import WeakValueDictionary

from . import _native, _results
from ._adapter import Statement
from ._drivers import Django, Driver, Store
from ._errors import Reject, Retry, VerificationError, breach
from ._fence import Fence, Fenced, held, inherited, log
from ._native import Reply
from ._sources import borrow, refuse_unusable
from ._waiting import at_once, settled

__all__ = ["Call", "at_once", "borrow", "outcome", "refuse_unusable"]

_registry_lock = threading.Lock()
# By id, since not every connection can be referenced weakly. Whoever holds a lock also holds
# its connection, so the id is not reused meanwhile.
_turns: WeakValueDictionary[int, Any] = WeakValueDictionary()


def outcome(result: Any, reads: bool) -> str:
    """The report on a statement or a claim."""
    if not reads:
        return f"count\0{int(result) if isinstance(result, int) else -1}"
    cells = (next(iter(row.values())) if isinstance(row, Mapping) else row[0] for row in result)
    return "\0".join(["rows", *(it.decode() if isinstance(it, bytes) else it for it in cells)])


class _Rollback(Exception):
    """Not the handler's own error, which a framework may swallow, as psycopg does `Rollback`."""


class Call:
    """One call of the ledger. `handler_for(action)` gives what to call with `tx`, or None."""

    def __init__(
        self,
        driver: Driver,
        namespace: str,
        event: Any = None,
        handler_for: Any = None,
        *,
        proxies: bool = False,
        journal: bool = False,
    ) -> None:
        self._given, self._driver = driver, driver.for_call()
        self._namespace, self._event, self._handler_for = namespace, event, handler_for
        self._proxies = self._driver.needs_proxy or (proxies and self._driver.takes_proxy)
        self._suffix = "+journal" if journal else ""
        self._errors: list[Exception] = []
        self._fence: Fence | None = None

    async def run(self, name: str, *arguments: str, tx: object = None) -> "Call":
        driver, self._name = self._driver, name + self._suffix
        key = id(driver.identity())
        is_nested = held.get(key) in inherited.get() or type(driver.connection) is Fenced
        if name in ("record", "check"):
            if driver.needs_tx:
                state = "autocommit" if tx is None else "given"
            elif key in held and not is_nested and not isinstance(driver, Store | Django):
                state = "taken"
            else:
                state = "autocommit" if await settled(driver, driver.autocommits()) else "unknown"
            return await self._start(state, arguments, tx)
        if is_nested:  # A handler that calls the ledger again must not wait for itself.
            return await self._start(None, arguments)
        # Callers who share a connection take turns, so that no two of them share a transaction.
        with _registry_lock:
            turn = _turns.setdefault(key, asyncio.Lock() if driver.is_async else threading.RLock())
        await settled(driver, turn.acquire())
        try:
            held[key] = None
            return await self._start(None, arguments)
        finally:
            held.pop(key, None)
            turn.release()

    async def _start(self, state: str | None, arguments: tuple[str, ...], tx: Any = None) -> "Call":
        driver = self._driver
        state = state or ("open" if driver.in_transaction() else "unknown")
        fields = self._name, self._namespace, driver.database, driver.placeholder, state, *arguments
        text = "\0".join([it.replace("\\", "\\\\").replace("\0", "\\0") for it in fields])
        self._machine = _native.Machine.start(text, self._event)
        self._last = await self._follow("done", driver.connection if tx is None else tx)
        return self

    def result(self) -> Any:
        """Apart from `run`, since a coroutine cannot raise a handler's StopIteration."""
        word, first, *rest = self._last
        if word == "reply":
            headers = {"Content-Type": rest[0]} if rest[0] else {}
            return Reply._unpickle(int(first), headers, "\0".join(rest[1:]))
        if word == "throw":
            raise self._errors[int(first)]
        if word == "fail":
            if first == "missing_table" and self._driver.migration:
                rest[0] += f". In this framework, {self._driver.migration}"
            raise breach(first, rest[0]) from (self._errors[int(rest[1])] if rest[1:] else None)
        return int(first) if word == "count" else first

    async def _follow(self, report: str, tx: Any) -> list[str]:
        """Obeys until the transaction or the call is to end."""
        driver = self._driver
        while True:
            step = self._machine.advance(report).split("\0")
            word, *fields = step
            report = "done"
            try:
                if word == "execute":
                    statement = Statement(fields[0], tuple(fields[2:]), fields[1] == "rows")
                    result = await settled(driver, driver.execute(tx, statement))
                    report = outcome(result, statement.reads)
                elif word == "claim":
                    report = outcome(await settled(driver, driver.connection.claim(*fields)), False)
                elif word == "begin":
                    await self._transact()
                elif word == "handle":
                    report = await self._handle(fields[0], tx)
                elif word == "wait":
                    await self._sleep(int(fields[0]) / 1000)
                elif word == "log":
                    getattr(log, fields[0])("%s", fields[1])
                else:
                    return step
            except Exception as error:
                report = f"failed\0{self._keep(error)}"

    async def _transact(self) -> None:
        driver, failure = self._driver, None

        async def work(tx: Any) -> None:
            nonlocal failure
            self._fence, failure = None, _Rollback()
            pretends = self._handler_for and await settled(driver, driver.autocommits())
            step = await self._follow("begun\0autocommit" if pretends else "begun\0unknown", tx)
            if step == ["commit"]:
                failure = self._fence.refusal if self._fence else None
            if failure:
                raise failure
            if self._fence:
                self._fence.is_committed = True

        await settled(
            driver, driver.transaction(work if driver.is_async else lambda tx: at_once(work(tx)))
        )
        if failure:  # The adapter has swallowed it.
            raise failure

    async def _handle(self, action: str, tx: Any) -> str:
        driver, handler = self._driver, self._handler_for(action)
        if handler is None:
            return "absent"
        fence = self._fence = Fence(driver, tx)
        self._given.has_handled = True
        fence.is_proxied, key = self._proxies, id(fence.connection)
        outer, token = held.get(key), inherited.set((*inherited.get(), fence))
        held[key] = fence
        try:
            with driver.watch(fence):
                try:
                    result = handler(Fenced(tx, fence) if self._proxies else tx)
                    result = await settled(driver, result)
                    if result is not None:
                        await _results.finish(result, driver.is_async)
                    await settled(driver, driver.flush())
                    if driver.is_async:
                        await asyncio.sleep(0)  # A task that was only just made gets its turn.
                finally:
                    fence.is_over, refusal = True, fence.refusal
                    while fence.in_flight:
                        await self._sleep(0.001)
                if fence.refusal:
                    raise fence.refusal
                answer = _native.to_json(result) if action == "question" else ""
            return f"returned\0{fence.leak}\0{answer}"
        except Exception as error:
            is_mismatch = isinstance(error, VerificationError) and error.code == "order_mismatch"
            if not is_mismatch and not isinstance(error, Reject | Retry):
                return f"threw\0{fence.leak}\0{self._keep(error)}"
            if refusal:
                return f"threw\0{fence.leak}\0{self._keep(refusal)}"
            return self._refused(error, fence.leak)
        finally:
            held[key] = outer
            inherited.reset(token)

    def _refused(self, error: Any, leak: str) -> str:
        if isinstance(error, Reject):
            said = "" if error.message is None else f"\0{error.message}"
            return f"rejected\0{leak}\0{error.reason}{said}"
        if isinstance(error, Retry):
            return f"retry\0{leak}\0{error}" if error.args else f"retry\0{leak}"
        reply, message = error.reply, str(error).replace("\0", " ")
        content_type = reply.headers.get("Content-Type", "")
        return f"mismatch\0{leak}\0{message}\0{reply.status}\0{content_type}\0{reply.body}"

    async def _sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds) if self._driver.is_async else time.sleep(seconds)

    def _keep(self, error: Exception) -> str:
        """Its number, and the code and message of each error that it wraps."""
        fields, cause = [str(len(self._errors))], error
        self._errors.append(error)
        while isinstance(cause, Exception) and len(fields) < 11:
            code = getattr(cause, "sqlstate", None) or getattr(cause, "pgcode", None)
            if isinstance(details := getattr(cause, "details", None), Mapping):
                code = details.get("codeName")  # MongoDB's
            match cause.args:
                # MySQL's drivers, then pg8000. A KeyError(1213) is no deadlock.
                case (int(found), str()) | ({"C": found},):
                    code = found
            fields += [ascii(str(code or ""))[1:-1], ascii(str(cause))]
            cause = cause.__cause__  # type: ignore[assignment]
        return "\0".join(fields)
