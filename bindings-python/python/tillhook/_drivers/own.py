from collections.abc import Callable
from typing import Any

from .._adapter import Statement
from .base import Driver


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

    needs_proxy = needs_tx = True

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
