"""The whole path through a database, one purchase after another, as a provider delivers them."""

import hashlib
import hmac
import json
import multiprocessing
import random
import time
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import partial
from statistics import median, quantiles
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, make_server

import tillhook
from support.databases import DATABASES
from support.web import deliver
from tillhook.testing import Signer

VERIFIER = tillhook.Verifier("xsolla", "secret", grant_on="order_paid")
REQUESTS = 1000
MILLION_ROWS = """
WITH RECURSIVE ids(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM ids WHERE n < 999999)
INSERT INTO tillhook_ledger
SELECT '/xsolla/live/' || (2000000000 + n * 100) || '/first', CURRENT_TIMESTAMP FROM ids
"""


class Quiet(WSGIRequestHandler):
    def log_message(self, format: str, *args: Any) -> None:
        pass


def grant(event: object, db: Any) -> None:
    with closing(db.cursor()) as cursor:
        cursor.execute("UPDATE players SET gems = gems + 100")


def serve(database: Any, with_ledger: bool, ports: Any) -> None:
    db = database and database.connect()

    def without_ledger(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        event = VERIFIER.verify(environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"])), environ)
        if db:
            grant(event, db)
            db.commit()
        start_response(f"{event.accept().status} No Content", [])
        return [b""]

    app = tillhook.Listener(VERIFIER, db, grant=grant).wsgi if with_ledger else without_ledger
    server = make_server("127.0.0.1", 0, app, handler_class=Quiet)
    ports.put(server.server_port)
    server.serve_forever()


def measure(name: str, database: Any, with_ledger: bool) -> None:
    context = multiprocessing.get_context("fork")
    ports = context.Queue()
    server = context.Process(target=serve, args=(database, with_ledger, ports), daemon=True)
    server.start()
    port, times = ports.get(timeout=30), []
    for id in random.Random(name).sample(range(2_000_000_001, 2_100_000_000, 2), REQUESTS):
        sent = Signer("xsolla", "secret").callback(transaction_id=id)
        start = time.perf_counter()
        status, _ = deliver(port, sent)
        times.append((time.perf_counter() - start) * 1000)
        assert status == 204
    server.terminate()
    server.join()
    cuts = quantiles(times, n=100)
    print(f"| {name} | {cuts[49]:.2f} | {cuts[98]:.2f} |", flush=True)


def by_hand(db: Any, body: bytes, headers: dict[str, str]) -> int:
    expected = hashlib.sha1(body + b"secret").hexdigest()
    if not hmac.compare_digest(expected, headers["Authorization"][10:]):
        return 400
    order = json.loads(body)
    key = f"{order['order']['invoice_id']}/{order['notification_type']}"
    if db.execute("INSERT INTO seen VALUES (%s, now()) ON CONFLICT DO NOTHING", [key]).rowcount:
        grant(order, db)
    db.commit()
    return 204


def compare(rounds: int = 41, each: int = 100) -> None:
    """Without fsync or HTTP, so that nothing hides what the ledger costs."""
    signer = Signer("xsolla", "secret")
    with DATABASES["postgresql"]() as database, database.connect(autocommit=True) as admin:
        admin.execute("ALTER SYSTEM SET fsync = off")
        admin.execute("SELECT pg_reload_conf()")
        admin.execute(tillhook.Ledger.table_sql("postgresql"))
        admin.execute("CREATE TABLE seen (LIKE tillhook_ledger INCLUDING ALL)")
        admin.execute("CREATE TABLE players AS SELECT 0::bigint AS gems")
        listener = tillhook.Listener(VERIFIER, database.connect(), grant=grant)
        rivals: list[Callable[[bytes, dict[str, str]], int]] = [
            lambda body, headers: listener.handle(body, headers).status,
            partial(by_hand, database.connect()),
            # As behind a transaction pooler.
            partial(by_hand, database.connect(prepare_threshold=None)),
        ]
        times: list[list[float]] = [[] for _ in rivals]
        for _ in range(rounds):
            for rival, taken in zip(rivals, times, strict=True):
                batch = [signer.callback() for _ in range(each)]
                start = time.perf_counter()
                assert all(rival(sent.body, sent.headers) == 204 for sent in batch)
                taken.append((time.perf_counter() - start) / each * 1e6)
    cells = [f"{median(times[0]):.0f}"]
    for taken in times[1:]:
        ratio = median(hand / own for own, hand in zip(times[0], taken, strict=True))
        cells.append(f"{median(taken):.0f} ({ratio:.2f})")
    print("\n| PostgreSQL without fsync | Listener, µs | By hand | By hand, unprepared |")
    print(f"|---|---|---|---|\n| A purchase | {' | '.join(cells)} |")


if __name__ == "__main__":
    compare()
    print("\n| Over HTTP | Median, ms | 99th percentile |\n|---|---|---|")
    measure("No database", None, False)
    for kind in "sqlite", "postgresql":
        with DATABASES[kind]() as each:
            tables = "CREATE TABLE players (gems BIGINT)", tillhook.Ledger.table_sql(kind)
            each.run(*tables, "INSERT INTO players VALUES (0)")
            measure(f"{kind}, the grant alone", each, False)
            measure(f"{kind}, with the ledger", each, True)
            each.run(MILLION_ROWS)
            measure(f"{kind}, with a million rows in it", each, True)
