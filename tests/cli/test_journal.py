"""payment, payments and failing."""

import json
import os
import subprocess
from contextlib import closing
from datetime import datetime, timezone

import pytest

import tillhook
from support import ROOT
from support.cli import COMMAND
from support.databases import DATABASES
from support.docs import snippets


def broken(event, db):
    raise RuntimeError("the handler is broken")


def test_a_payment_fails_is_replayed_and_is_refunded(game):
    assert game.report("failing") == (0, {"failing": [], "has_journal": True})
    assert "only if the listener sets `journal`" in game.run("failing").stdout
    for _ in range(2):
        game.deliver(42, broken, items=[{"sku": "gems", "quantity": 500}])
    status, found = game.report("failing")
    [failure] = found["failing"]
    assert (status, failure["transaction_id"], failure["times"]) == (1, "42", 2)
    assert "1 failing, 0 in doubt" in game.run("failing").stdout
    assert game.run("payment", "xsolla", "42").stdout.startswith("never granted xsolla 42\n")

    game.listener().replay()
    assert game.run("failing").returncode == 0
    assert game.run("payment", "xsolla", "42").stdout.startswith("granted xsolla 42\n")

    game.deliver(42, kind="refunded")
    status, found = game.report("payment", "xsolla", "42")
    assert (status, found["payment"]["state"]) == (0, "revoked")
    story = game.run("payment", "xsolla", "42").stdout
    assert "500 x gems" in story
    failed, replayed, revoked = (" ".join(line.split()) for line in story.splitlines()[-3:])
    at = datetime.fromtimestamp(found["payment"]["history"][0]["at"], timezone.utc)
    assert failed.startswith(f"{at:%Y-%m-%d %H:%M:%S} order_paid grant failed: handler_error 2 ")
    assert replayed.endswith("grant succeeded replay")
    assert revoked.endswith("revoke succeeded")


def test_searches(game):
    game.deliver(1, user_id="zoë", merchant_reference="a")
    game.deliver(2, user_id="bob", merchant_reference="b")
    game.deliver(3, broken, user_id="zoë", merchant_reference="c")

    def search(*arguments):
        status, found = game.report("payments", *arguments)
        return status, [(it["transaction_id"], it["state"]) for it in found["payments"]]

    assert search("--user", "zoë") == (0, [("1", "granted"), ("3", "never_granted")])
    assert search("--reference", "b") == (0, [("2", "granted")])
    assert search("--user", "nobody") == (1, [])
    assert len(game.run("payments", "--user", "zoë").stdout.splitlines()) == 3
    game.namespace = "another"
    assert search("--user", "zoë") == (1, [])
    assert game.report("payment", "xsolla", "1") == (1, {"payment": None, "has_journal": True})


def test_reconcile_tells_every_state(game):
    game.deliver(1)
    game.deliver(2, broken)
    game.deliver(3)
    game.deliver(3, kind="refunded")
    game.deliver(4, kind="refunded")
    game.deliver(5)
    # Python stops a handler that commits, so the mark that such a handler leaves is written here.
    mark = f"{game.namespace}/doubt/xsolla/live/5"
    game.database.run(f"INSERT INTO tillhook_ledger VALUES ('{mark}', CURRENT_TIMESTAMP)")
    game.adopt(*range(7, 2000))
    rows = "id,status\n" + "".join(f"{n},done\n" for n in range(1, 2001)) + "2001,canceled\n"
    status, found = game.report("reconcile", "xsolla", "-", input=rows)
    assert [(it["line"], it["id"], it["finding"]) for it in found["findings"]] == [
        (3, "2", "never_granted"),
        (4, "3", "revoked"),
        (5, "4", "reversed"),
        (6, "5", "in_doubt"),
        (7, "6", "never_granted"),
        (2001, "2000", "never_granted"),
    ]
    assert (status, found["summary"]["granted"], found["summary"]["not_paid"]) == (1, 1994, 1)
    assert "1 failing, 1 in doubt" in game.run("failing").stdout
    assert "`settle`" in game.run("payment", "xsolla", "5").stdout


@pytest.mark.parametrize("name", ["sqlite", "postgresql", "mysql"])
def test_older_tables_are_enough_and_none_is_made(name, databases, game_on):
    database = databases(name)
    game = game_on(database)
    game.adopt(1)
    database.run("DROP TABLE tillhook_journal", "DROP TABLE tillhook_payments")
    status, found = game.report("payment", "xsolla", "1")
    assert (status, found["payment"]["state"], found["has_journal"]) == (0, "granted", False)
    assert game.report("failing") == (0, {"failing": [], "has_journal": False})
    assert "has no journal" in game.run("failing").stdout
    summary = game.report("reconcile", "xsolla", "-", input="id\n1\n2\n")[1]["summary"]
    assert (summary["granted"], summary["never_granted"]) == (1, 1)
    assert "tillhook_journal" in game.report("payments", "--user", "ada")[1]["error"]

    database.run("DROP TABLE tillhook_ledger")
    for arguments in [["failing"], ["reconcile", "xsolla", "-"]]:
        status, found = game.report(*arguments, input="id\n1\n")
        assert (status, "tillhook_ledger" in found["error"]) == (2, True)


def test_the_games_connections_behind_a_pooler_can_still_write(databases, game_on):
    game = game_on(databases("pgbouncer"))
    assert game.run("failing", url=game.url + "?schema=public").returncode == 0
    with closing(game.database.connect()) as db:
        assert tillhook.Ledger(db, game.namespace).adopt("xsolla", [1]) == 1


def test_players_text_stays_text(small_game):
    player = "a\x1b[2J\x9b\u202e\u2066\nz"
    small_game.deliver(1, broken, user_id=player, items=[{"sku": player, "quantity": 1}])
    for arguments in [["payment", "xsolla", "1"], ["payments", "--user", player], ["failing"]]:
        text, as_json = (small_game.run(*arguments, *more).stdout for more in [[], ["--json"]])
        assert r"a\u{1b}[2J\u{9b}\u{202e}\u{2066}\nz" in text
        assert not set("\x1b\x9b\u202e\u2066") & set(text + as_json)
        assert json.dumps(player) in json.dumps(json.loads(as_json))


@pytest.mark.parametrize(
    "arguments",
    [
        ["payments"],
        ["payments", "--user", "a", "--reference", "b"],
        ["payments", "--user", ""],
        ["payment", "nobody", "1"],
    ],
)
def test_misuse(small_game, arguments):
    assert small_game.run(*arguments).returncode == 2


def test_the_manuals_commands_run(game_on, tmp_path):
    with DATABASES["sqlite"]() as database:
        game = game_on(database)
        game.namespace = ""
        game.deliver(42, merchant_reference="order-7")
        (tmp_path / "game.sqlite3").symlink_to(database.address)
        (tmp_path / "export.csv").write_text("Transaction ID,Status,Nr,Stand\n42,done,42,bezahlt\n")
        script = "".join(snippets(ROOT / "docs/cli.md", "sh"))
        assert "reconcile" in script
        env = {"PATH": f"{COMMAND.parent}:{os.environ['PATH']}"}
        subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=env, check=True, timeout=60)
