from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol


@dataclass(frozen=True, slots=True)
class Statement:
    """One of the ledger's statements. Never prepare it under a name: a pooler mixes those up."""

    sql: str
    parameters: tuple[str, ...]
    reads: bool


class Adapter(Protocol):
    """Fits the ledger to a driver or an ORM. For `AsyncLedger`, both methods and `work` are async.

    `database` is `sqlite`, `postgresql` or `mysql`. An attribute `placeholder` names the driver's
    first one if that is not `?`, such as `%s` or `$1`.
    """

    database: str

    def transaction(self, work: Callable[[Any], Any], /) -> Any:
        """Begins, calls `work(tx)`, and commits if that returns. If it raises, rolls back."""

    def execute(self, tx: Any, statement: Statement, /) -> Any:
        """Gives the rows if the statement `reads`, and else the number of changed rows."""
