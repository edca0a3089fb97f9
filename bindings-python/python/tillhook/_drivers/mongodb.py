import json
import weakref
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from importlib import import_module
from typing import Any

from .._adapter import Statement
from .._errors import ConfigError, breach
from .._fence import Fence, fence_of, hook, inherited
from .._waiting import at_once, settled
from .base import Driver

_LONE_SERVER = (
    "this MongoDB is a lone server, which has no transactions: start it with --replSet and run "
    "rs.initiate() once. A replica set of one member will do"
)


class Mongodb(Driver):
    """A database of PyMongo or Motor. Each transaction has a session, which the handler gets."""

    database = "mongodb"
    takes_proxy = False  # The hooks see everything.
    needs_tx = True

    def for_call(self) -> Driver:
        return Mongodb(self.connection, self.is_async)

    def identity(self) -> Any:
        return self  # Callers share no session, so they need not take turns.

    def transaction(self, work: Callable[[Any], Any]) -> Any:
        return self._transaction(work) if self.is_async else at_once(self._transaction(work))

    async def _transaction(self, work: Callable[[Any], Any]) -> None:
        # Not `with_transaction`, which tries again for two minutes.
        pymongo = import_module("pymongo")
        durable = {
            "write_concern": pymongo.WriteConcern("majority"),
            "read_preference": pymongo.ReadPreference.PRIMARY,
        }
        session = await settled(self, self.connection.client.start_session())
        try:
            await settled(self, session.start_transaction(**durable))
            await settled(self, work(session))
            await settled(self, session.commit_transaction())
        finally:
            with suppress(Exception):
                await settled(self, session.end_session())  # It aborts what is still open.

    def execute(self, tx: Any, statement: Statement) -> Any:
        result = self._execute(tx, statement)
        return result if self.is_async else at_once(result)

    async def _execute(self, session: Any, statement: Statement) -> Any:
        if not session.in_transaction:
            raise breach("not_in_transaction")
        command, failure = json.loads(statement.sql), import_module("pymongo.errors")
        try:
            reply = await settled(self, self.connection.command(command, session=session))
        except failure.OperationFailure as error:
            if error.code == 20 and "replica set" in str(error.details):
                raise ConfigError(_LONE_SERVER) from error
            raise
        for refusal in reply.get("writeErrors", ()):
            raise failure.WriteError(refusal["errmsg"], refusal["code"], refusal)
        if statement.reads:
            return reply["cursor"]["firstBatch"]
        return len(reply.get("upserted", ())) if "update" in command else reply["n"]

    def autocommits(self) -> bool:
        return False

    def has_ended(self) -> bool:
        return not self.session.in_transaction

    def watch(self, fence: Fence) -> Any:
        self.session = vars(fence.tx).get("delegate", fence.tx)  # Motor wraps PyMongo's.
        hook(fence.tx, "start_transaction commit_transaction abort_transaction end_session", self)
        self.session._apply_to = self._apply_to
        client = self.session.client
        for name in "_tmp_session", "_ensure_session":
            setattr(client, name, partial(_lend_session, weakref.ref(client), name))
        return nullcontext()

    def _apply_to(self, command: Any, *args: Any, **kwargs: Any) -> None:
        """Every command of the session passes here, from any thread, just before it is sent."""
        if fence := fence_of(self):
            fence.admit(None)
        type(self.session)._apply_to(self.session, command, *args, **kwargs)
        if "autocommit" not in command:  # The mark of a command inside a transaction.
            raise breach("transaction_over")

    def release(self) -> None:
        pass


def _lend_session(
    reference: Any, name: str, /, session: Any = None, *args: Any, **rest: Any
) -> Any:
    """Where PyMongo makes up a session for a call without one, a handler's call gets its own."""
    client = reference()
    for fence in reversed(inherited.get()):
        is_ours = isinstance(fence.driver, Mongodb) and fence.driver.session.client is client
        if is_ours and session is None and not fence.is_committed:
            fence.admit(None)
            session = fence.driver.session
    return getattr(type(client), name)(client, session, *args, **rest)
