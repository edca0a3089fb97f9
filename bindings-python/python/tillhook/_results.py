"""What a handler returns may be work that has not been done."""

import asyncio
import concurrent.futures
import inspect
import threading
from collections import deque
from collections.abc import Iterator
from functools import partial
from types import AsyncGeneratorType, FunctionType, MethodType
from typing import Any

from . import _native
from ._errors import breach

_LAZY = (AsyncGeneratorType, FunctionType, MethodType, partial, threading.Thread)


def _is_lazy(value: Any) -> bool:
    # Generators, `map` and their like; a driver's cursor is an iterator whose work is done.
    if isinstance(value, Iterator):
        return type(value).__module__ in ("builtins", "itertools")
    is_unsent = type(value).__module__.startswith("sqlalchemy.") and getattr(value, "is_dml", False)
    return is_unsent or isinstance(value, _LAZY) or inspect.isawaitable(value)


async def finish(result: object, is_async: bool) -> None:
    """Waits for all in `result` that is running. Raises its error, or one for what never ran."""
    if issubclass(
        result if isinstance(result, type) else type(result), _native.Reply | BaseException
    ):
        raise breach("returned_refusal")
    todo: list[Any] = [result]
    seen: dict[int, object] = {}
    errors = []
    while todo:
        value = todo.pop()
        if value is None or id(value) in seen:
            continue
        seen[id(value)] = value
        try:
            if isinstance(value, dict | list | tuple | set | frozenset | deque):
                todo += value.values() if isinstance(value, dict) else value
            elif isinstance(value, concurrent.futures.Future):
                todo.append(await asyncio.wrap_future(value) if is_async else value.result())
            elif is_async and asyncio.isfuture(value):
                todo.append(await value)
            elif _is_lazy(value):
                hint = ""
                if inspect.iscoroutine(value):
                    value.close()
                    hint = "" if is_async else ". An async one needs AsyncLedger or AsyncListener"
                elif isinstance(value, threading.Thread) and value.is_alive():
                    await asyncio.to_thread(value.join) if is_async else value.join()
                raise breach("lazy_result", _native.advice("lazy_result") + hint)
        except Exception as error:
            errors.append(error)
    if errors:
        raise errors[0]
