"""Plays the core's awkward handlers on a real database."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from contextvars import Context, copy_context
from functools import partial
from typing import Any

from . import _native
from ._adapter import Statement
from ._call import outcome
from ._drivers import Driver
from ._errors import Reject, Retry
from ._ledger import AsyncLedger, Ledger
from ._sources import borrow
from ._waiting import at_once, settled

_SESSION_CALLS = {
    "BEGIN": "start_transaction",
    "COMMIT": "commit_transaction",
    "ROLLBACK": "abort_transaction",
}


def check_adapter(connect: Callable[[], object]) -> None:
    """Raises AssertionError unless every awkward handler's goods are granted exactly once.

    `connect` is as a listener's, and gives a new adapter or connection each time, as some trials
    cut theirs. Use a scratch database: the table `tillhook_trial` is made and dropped in it.
    """
    at_once(_play(connect, False))


async def check_async_adapter(connect: Callable[[], object]) -> None:
    """`check_adapter` for what `AsyncLedger` takes."""
    await _play(connect, True)


async def _play(connect: object, is_async: bool) -> None:
    async def start(driver: Driver) -> _native.Machine:
        return _native.Machine.trials(driver.database)

    trials, report, cause = await borrow(connect, is_async, start), "done", None
    while (task := trials.advance(report).split("\0"))[0] != "findings":
        try:
            report = await borrow(connect, is_async, partial(_do, *task), redraws=False)
        except Exception as error:
            report, cause = "failed\0" + "0", error if task[0] == "execute" else cause
    if task[1:]:
        raise AssertionError("\n".join(task[1:])) from cause


async def _do(word: str, *arguments: Any) -> str:
    first, *rest, driver = arguments
    ledger = (AsyncLedger if driver.is_async else Ledger)(
        driver.connection, _native.TRIAL_NAMESPACE
    )
    if word == "deliver":
        return f"count\0{await _deliver(driver, ledger, first, *rest)}"
    if word == "settle":
        await settled(driver, ledger.settle("xsolla", first))
        return "done"
    statement, reports = Statement(first, (), rest[0] == "rows"), []

    async def work(tx: Any) -> None:
        reports.append(
            outcome(await settled(driver, driver.execute(tx, statement)), statement.reads)
        )

    await settled(
        driver, driver.transaction(work if driver.is_async else lambda tx: at_once(work(tx)))
    )
    return reports[-1]


async def _deliver(driver: Driver, ledger: Any, id: str, again: str, *moves: str) -> int:
    script = [list(zip(moves[::2], moves[1::2], strict=True))]
    late: list[tuple[Context, Any, str]] = []

    async def run(tx: Any, sql: str, *ignored: type[Exception]) -> None:
        with suppress(*ignored):
            if driver.database == "mongodb" and sql in _SESSION_CALLS:
                await settled(driver, getattr(tx, _SESSION_CALLS[sql])())
            else:
                await settled(driver, driver.execute(tx, Statement(sql, (), False)))

    async def handler(event: object, action: str, tx: Any) -> object:
        for move, sql in script.pop() if script else [("run", again)]:
            if move == "lazy":
                return [run(tx, sql)] if driver.is_async else (at_once(run(tx, it)) for it in [sql])
            if move == "late":
                late.append((copy_context(), tx, sql))
            elif move in ("run", "swallow"):
                await run(tx, sql, *[Exception] * (move == "swallow"))
            else:
                raise {"retry": Retry(), "reject": Reject("invalid")}.get(move, RuntimeError(move))
        return None

    _, _, headers, body = _native.Signer("xsolla", "trial", {}).callback({"transaction_id": id})
    event = _native.Verifier("xsolla", "trial", grant_on="order_paid").verify(body, headers)
    each = (
        handler
        if driver.is_async
        else lambda event, action, tx: at_once(handler(event, action, tx))
    )
    try:
        return int((await settled(driver, ledger.process(event, each))).status)
    finally:
        for context, tx, sql in late:  # A task inherits its handler's context, and a thread none.
            work = run(tx, sql, Exception)
            await (context.run(asyncio.create_task, work) if driver.is_async else work)
