"""Every language's example listener has the same shop, so one test plays them all."""

import sqlite3
from contextlib import closing

from tillhook.testing import Signer

from .web import deliver, serving

SECRET = "example"


def play(port, database):
    signer = Signer("xsolla", SECRET)

    def send(sent):
        status, _ = deliver(port, sent, "/xsolla")
        with closing(sqlite3.connect(database)) as db:
            return status, db.execute("SELECT payment, player, sku, quantity FROM goods").fetchall()

    assert send(signer.callback(type="user_validation")) == (204, [])
    assert send(signer.callback(type="user_validation", user_id="nobody")) == (400, [])
    assert send(Signer("xsolla", "a guess").callback()) == (400, [])
    order = {"id": 6, "invoice_id": "6", "amount": "4.99", "currency": "USD"}
    no_lines = {
        "notification_type": "order_paid",
        "order": order,
        "user": {"external_id": "player-1"},
    }
    assert send(signer.sign(no_lines)) == (500, [])
    purchase = signer.callback(transaction_id="7", items=[{"sku": "épée '1'", "quantity": 2}])
    for _ in range(2):
        assert send(purchase) == (204, [("7", "player-1", "épée '1'", 2)])
    assert send(signer.callback(transaction_id="7", kind="refunded")) == (204, [])


def run_example(command, folder, **env):
    database = folder / "shop.sqlite3"
    with serving(command, folder, XSOLLA_SECRET=SECRET, DATABASE=database, **env) as port:
        play(port, database)
