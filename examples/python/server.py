"""Takes each provider's callbacks at /<provider>, if <PROVIDER>_SECRET is set.

Run it with `XSOLLA_SECRET=... python server.py`. In production, give `make_app()` to a WSGI server.
"""

import logging
import os
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import partial
from socketserver import ThreadingMixIn
from typing import Any
from wsgiref.simple_server import WSGIServer, make_server

import database
import shop

import tillhook

App = Callable[[dict[str, Any], Any], Iterable[bytes]]

GRANTS: dict[str, Callable[[tillhook.Event, Any], None]] = {
    "xsolla": shop.grant_goods,
    "carry1st": shop.grant_goods,
    "tebex": shop.grant_goods,
    "paymentwall": shop.grant_goods,
    "stripe": shop.grant_order,
    "playerio": shop.grant_order,
    "spil": partial(shop.grant_order, is_price_fixed=False),  # It localises prices.
}
OPTIONS: dict[str, dict[str, Any]] = {"xsolla": {"grant_on": "order_paid"}}


def listener(provider: str, secret: str) -> App:
    verifier = tillhook.Verifier(provider, secret, restore=True, **OPTIONS.get(provider, {}))
    return tillhook.Listener(
        verifier,
        database.connect,
        grant=GRANTS[provider],
        revoke=shop.revoke,
        restore=GRANTS[provider],
        questions={"user_validation": shop.check_player},
    ).wsgi


def make_app() -> App:
    with closing(database.connect()) as db:
        shop.create_tables(db)
        db.commit()
    secrets = {provider: os.environ.get(f"{provider.upper()}_SECRET") for provider in GRANTS}
    routes = {f"/{name}": listener(name, secret) for name, secret in secrets.items() if secret}
    if not routes:
        raise SystemExit("Set a provider's secret first, such as XSOLLA_SECRET.")

    def app(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        if environ["PATH_INFO"] in routes:
            return routes[environ["PATH_INFO"]](environ, start_response)
        start_response("404 Not Found", [])
        return []

    return app


class Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True
    request_queue_size = 64


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO)
    server = make_server("127.0.0.1", int(os.environ.get("PORT", "8000")), make_app(), Server)
    print(f"listening on http://127.0.0.1:{server.server_port}", flush=True)
    server.serve_forever()
