from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from .._fence import Fence, hook
from .base import Driver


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

    def is_lost(self, error: Exception) -> bool:
        return not self.connection.open or error.args[:1] in ((2006,), (2013,), (4031,))

    def watch(self, fence: Fence) -> Any:
        hook(self.connection, "query begin commit rollback")
        return nullcontext()


class Mysqlclient(PyMysql):
    def in_transaction(self) -> bool:
        # It hides the server's status, but this is refused inside a transaction, and harms none.
        try:
            self.connection.query("SET TRANSACTION READ WRITE")
        except self.connection.Error as error:
            return bool(error.args[:1] == (1568,))
        return False

    def autocommits(self) -> bool:
        return self.connection.get_autocommit() and not self.in_transaction()
