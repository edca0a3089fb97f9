"""The one loop that drives the core's ledger.

It is a coroutine for both kinds of driver. On a synchronous one it never waits, so `at_once` runs
it without an event loop.
"""

import asyncio
import inspect
import threading
import time
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from contextlib import AsyncExitStack
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from . import _native, _results
from ._adapter import Statement
from ._drivers import Django, Driver, Own, Store, recognise
from ._errors import Reject, Retry, VerificationError, breach
from ._fence import Fence, Fenced, held, inherited, log
from ._native import Reply

T = TypeVar("T")

_registry_lock = threading.Lock()
# By id, since not every connection can be referenced weakly. Whoever holds a lock also holds
# its connection, so the id is not reused meanwhile.
_turns: WeakValueDictionary[int, Any] = WeakValueDictionary()


def at_once(coroutine: Coroutine[Any, Any, T]) -> T:
    try:
        coroutine.send(None)
    except StopIteration as done:
        return done.value  # type: ignore[no-any-return]
    raise RuntimeError("a synchronous call has waited")


async def settled(driver: Driver, value: Any) -> Any:
    return await value if driver.is_async and inspect.isawaitable(value) else value


def driver_for(connection: object, is_async: bool) -> Driver:
    if driver := recognise(connection, is_async):
        return driver
    name, other = ("AsyncLedger", "Ledger") if is_async else ("Ledger", "AsyncLedger")
    drivers = "psycopg 3, asyncpg" if is_async else "sqlite3, psycopg 3, PyMySQL, Django"
    raise TypeError(
        f"{name} cannot use a {type(connection).__name__}. It takes one open connection, not a "
        f"pool or an engine, of {drivers} or SQLAlchemy; an Adapter; or an object with "
        f"`claim(key)`. {'Synchronous' if is_async else 'Async'} ones go to {other}"
    )


async def borrow(source: Any, is_async: bool, use: Callable[[Driver], Awaitable[T]]) -> T:
    """`source` is a connection to share, or makes a new one, or a context manager for one."""
    driver = recognise(source, is_async)
    if driver and not isinstance(driver, Django):
        return await use(driver)
    async with AsyncExitStack() as stack:
        made = source if driver else source()
        if is_async and inspect.iscoroutine(made):
            made = await made
        # A connection is never entered: `with` commits in some drivers and closes in others.
        if opened := recognise(made, is_async):
            stack.push_async_callback(lambda: settled(opened, opened.release()))
        elif hasattr(made, "__aenter__" if is_async else "__enter__"):
            made = await stack.enter_async_context(made) if is_async else stack.enter_context(made)
        return await use(opened or driver_for(made, is_async))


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
    ) -> None:
        self._driver, self._namespace, self._event = driver, namespace, event
        self._handler_for, self._proxies = handler_for, proxies and driver.takes_proxy
        self._errors: list[Exception] = []
        self._fence: Fence | None = None

    async def run(self, name: str, *arguments: str, tx: object = None) -> "Call":
        driver, self._name = self._driver, name
        key = id(driver.identity())
        is_nested = held.get(key) in inherited.get() or type(driver.connection) is Fenced
        if name in ("record", "check"):
            if isinstance(driver, Own):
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
        fence = self._fence = Fence(driver)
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
            if error.args and self._name == "listen":
                log.warning("the handler raised %r", error)
            return f"retry\0{leak}"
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
            match cause.args:
                # MySQL's drivers, then pg8000. A KeyError(1213) is no deadlock.
                case (int(found), str()) | ({"C": found},):
                    code = found
            fields += [ascii(str(code or ""))[1:-1], ascii(str(cause))]
            cause = cause.__cause__  # type: ignore[assignment]
        return "\0".join(fields)
