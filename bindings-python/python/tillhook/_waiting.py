"""One coroutine serves both kinds of driver. On a synchronous one it never waits."""

import inspect
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")


def at_once(coroutine: Coroutine[Any, Any, T]) -> T:
    try:
        coroutine.send(None)
    except StopIteration as done:
        return done.value  # type: ignore[no-any-return]
    raise RuntimeError("a synchronous call has waited")


async def settled(driver: Any, value: Any) -> Any:
    return await value if driver.is_async and inspect.isawaitable(value) else value
