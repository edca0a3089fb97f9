"""WSGI and ASGI: a bounded raw body in, a reply out."""

from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable, MutableMapping
from http import HTTPStatus
from typing import Any, Protocol

from ._native import Reply

Message = MutableMapping[str, Any]

# For a host that names no peer. An allow-list then refuses the request, where None would raise.
UNKNOWN = "unknown"


class Stream(Protocol):
    def read(self, size: int, /) -> bytes: ...


def peer(remote_addr: str | None) -> str | None:
    """On a Unix socket, Gunicorn gives an empty address and Werkzeug a word of its own."""
    return "unix" if remote_addr in ("", "<local>") else remote_addr


def _asgi_peer(scope: Message) -> str:
    if client := scope.get("client"):
        return client[0] or UNKNOWN
    # No client may also mean one that has hung up. Only a Unix socket has a path and no port.
    path, port = scope.get("server") or ("", None)
    return "unix" if path and port is None else UNKNOWN


def read(stream: Stream, limit: int) -> bytes:
    body = bytearray()
    while len(body) < limit and (chunk := stream.read(limit - len(body))):
        body += chunk
    return bytes(body)


async def read_chunks(chunks: AsyncIterable[bytes], limit: int) -> bytes:
    body = bytearray()
    async for chunk in chunks:
        body += chunk[: limit - len(body)]
        if len(body) == limit:
            break
    return bytes(body)


def _headers(reply: Reply, body: bytes) -> list[tuple[str, str]]:
    length = [] if reply.status == HTTPStatus.NO_CONTENT else [("Content-Length", str(len(body)))]
    return [*reply.headers.items(), *length]


def wsgi(
    handle: Callable[..., Reply], limit: int, environ: dict[str, Any], start_response: Any
) -> list[bytes]:
    length = str(environ.get("CONTENT_LENGTH") or "")
    if length.isascii() and length.isdigit() and len(length) < 20:
        limit = min(limit, int(length))
    elif not environ.get("wsgi.input_terminated"):
        limit = 0  # Reading past the end would block.
    address = environ.get("REMOTE_ADDR")
    reply = handle(
        read(environ["wsgi.input"], limit),
        [
            (key[5:].replace("_", "-"), value)
            for key, value in environ.items()
            if key[:5] == "HTTP_"
        ],
        query=environ.get("QUERY_STRING", "").encode("latin-1"),
        remote_addr=UNKNOWN if address is None else address,
    )
    body = reply.body.encode()
    start_response(f"{reply.status} {HTTPStatus(reply.status).phrase}", _headers(reply, body))
    return [body]


class AsgiApp:
    """An object, since Starlette takes a function or method in a route for a view."""

    def __init__(self, handle: Callable[..., Awaitable[Reply]], limit: int) -> None:
        self._handle = handle
        self._limit = limit

    async def __call__(
        self,
        scope: Message,
        receive: Callable[[], Awaitable[Message]],
        send: Callable[[Message], Awaitable[None]],
    ) -> None:
        if scope["type"] == "lifespan":
            for _ in ("startup", "shutdown"):
                await send({"type": (await receive())["type"] + ".complete"})
        if scope["type"] != "http":
            return

        async def chunks() -> AsyncIterator[bytes]:
            more = True
            while more:
                message = await receive()
                more = message.get("more_body", False)
                yield message.get("body", b"")

        reply = await self._handle(
            await read_chunks(chunks(), self._limit),
            scope["headers"],
            query=scope.get("query_string"),
            remote_addr=_asgi_peer(scope),
        )
        body = reply.body.encode()
        headers = [(name.lower().encode(), value.encode()) for name, value in _headers(reply, body)]
        await send({"type": "http.response.start", "status": reply.status, "headers": headers})
        await send({"type": "http.response.body", "body": body})
