import asyncio
import inspect
from collections.abc import AsyncIterable, Callable, Mapping
from functools import partial
from typing import Any

from . import _web
from ._call import Call, at_once, borrow
from ._drivers import Driver, Own
from ._errors import VerificationError
from ._fence import log
from ._native import Event, Reply, Verifier
from ._types import Body, Headers

Handler = Callable[[Event, Any], object]


class _Base:
    def __init__(
        self,
        verifier: Verifier,
        connect: object,
        *,
        grant: Handler | None = None,
        revoke: Handler | None = None,
        notify: Handler | None = None,
        questions: Mapping[str, Handler] | None = None,
        namespace: str = "",
    ) -> None:
        self._verifier = verifier
        self._connect = connect
        self._namespace = namespace
        self._actions = {"grant": grant, "revoke": revoke, "notify": notify}
        self._questions = dict(questions or {})
        # One byte more than is allowed lets `verify` see that there was too much.
        self._limit = verifier.max_body + 1
        handlers = [*self._actions.values(), *self._questions.values()]
        if isinstance(self, Listener) and any(map(inspect.iscoroutinefunction, handlers)):
            raise TypeError("async handlers need AsyncListener")

    async def _handle(self, *request: Any, **context: Any) -> Reply:
        try:
            event = self._verifier.verify(*request, **context)
        except VerificationError as error:
            log.warning("%s callback refused (%s): %s", self._verifier.provider, error.code, error)
            return error.reply

        def handler_for(action: str) -> object:
            is_question = action == "question"
            handler = self._questions.get(event.type) if is_question else self._actions.get(action)
            return None if handler is None else partial(handler, event)

        async def process(driver: Driver) -> Any:
            # Programs rely on getting the very connection that they share.
            proxies = driver.connection is not self._connect or isinstance(driver, Own)
            call = Call(driver, self._namespace, event, handler_for, proxies=proxies)
            return (await call.run("listen")).result()

        try:
            reply: Reply = await borrow(self._connect, isinstance(self, AsyncListener), process)
        except Exception:
            log.exception("handling failed, so the provider is asked to retry: %r", event)
            return event.retry()
        return reply


class Listener(_Base):
    """The whole job for one provider: verify, record, call a handler, commit, reply.

    `connect` is called for each event. It returns a new connection, which is closed afterwards,
    or a context manager for one, such as a pool's. It may also be one connection to share.
    An `Adapter` goes wherever a connection does.

    Each handler is called as `handler(event, db)` inside the transaction. `questions` has one
    per type of question. A grant, revocation or question without a handler is not acknowledged.
    """

    __module__ = "tillhook"

    def handle(
        self,
        body: Body | _web.Stream,
        headers: Headers | None = None,
        *,
        query: str | bytes | None = None,
        remote_addr: str | None = None,
    ) -> Reply:
        """For use inside a view. Given a stream, it stops reading at `max_body`."""
        raw = _web.read(body, self._limit) if hasattr(body, "read") else body
        return at_once(self._handle(raw, headers, query=query, remote_addr=remote_addr))

    def wsgi(self, environ: dict[str, Any], start_response: Any) -> list[bytes]:
        """The listener as a WSGI app."""
        return _web.wsgi(self.handle, self._limit, environ, start_response)

    @property
    def asgi(self) -> _web.AsgiApp:
        """The listener as an ASGI app. It works in a thread, off the event loop."""
        handle: Callable[..., Reply] = self.handle
        return _web.AsgiApp(partial(asyncio.to_thread, handle), self._limit)


class AsyncListener(_Base):
    """`Listener` for async connections and handlers."""

    __module__ = "tillhook"

    async def handle(
        self,
        body: Body | AsyncIterable[bytes],
        headers: Headers | None = None,
        *,
        query: str | bytes | None = None,
        remote_addr: str | None = None,
    ) -> Reply:
        """For use inside a view. Given a stream of chunks, it stops reading at `max_body`."""
        raw = await _web.read_chunks(body, self._limit) if isinstance(body, AsyncIterable) else body
        return await self._handle(raw, headers, query=query, remote_addr=remote_addr)

    @property
    def asgi(self) -> _web.AsgiApp:
        """The listener as an ASGI app."""
        return _web.AsgiApp(self.handle, self._limit)
