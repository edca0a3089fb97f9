import json
import shutil
import socket
import textwrap
from contextlib import closing
from http.client import HTTPConnection

from support import ROOT, dotnet
from support.cli import report
from support.databases import free_port
from support.docs import snippets
from support.examples import SECRET, play
from support.web import deliver
from tillhook.testing import Signer

EXAMPLE = ROOT / "examples/aspnetcore"
HERE = ROOT / "tests/dotnet"


def test_the_example_takes_purchases_and_passes_check(tmp_path):
    port, database = free_port(), tmp_path / "shop.sqlite3"
    command = dotnet.web_app(shutil.copytree(EXAMPLE, tmp_path / "shop"))
    env = {"XSOLLA_SECRET": SECRET, "DATABASE": str(database)}
    with dotnet.serving(command, tmp_path, f"http://127.0.0.1:{port}", **env) as log:
        play(port, database)
        status, result = report("check", "xsolla", f"http://127.0.0.1:{port}/xsolla")
    assert (status, [it for it in result["checks"] if not it["passed"]]) == (0, [])
    assert "warn: Tillhook[0]\n      xsolla callback refused (bad_signature)" in "".join(log)
    [failure] = "".join(log).split("fail:")[1:]
    assert "this purchase lists no goods" in failure
    assert "Tillhook.Delivery" not in "".join(log)


def test_the_endpoint_passes_on_peer_query_and_errors_fetches_keys_and_replays(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "shop")
    shutil.copy(HERE / "Endpoints.cs", folder / "Program.cs")
    port, path = free_port(), str(tmp_path / "socket")
    sent = Signer("xsolla", SECRET).callback()

    def forwarded(http):
        with closing(http):
            headers = {**dict(sent.headers), "X-Forwarded-For": "192.0.2.1"}
            http.request("POST", "/proxied", sent.body, headers)
            return http.getresponse().status

    site = f"http://127.0.0.1:{port}"
    urls = f"{site};http://unix:{path}"
    with dotnet.serving(dotnet.web_app(folder), tmp_path, urls, SITE=site) as log:
        assert deliver(port, Signer("paymentwall", SECRET).callback(), "/local") == (200, "OK")
        over_unix = HTTPConnection("localhost")
        over_unix.sock = socket.socket(socket.AF_UNIX)
        over_unix.sock.connect(path)
        assert forwarded(over_unix) == 204
        assert forwarded(HTTPConnection("127.0.0.1", port)) >= 400
        status, body = deliver(port, Signer("xsolla", SECRET).callback(), "/failing")
        assert (status, "Status Code" in body) == (500, False)
        reward = Signer("admob").callback(user_id="é +/%41")
        for keys, status in {"moved": 500, "long": 500, "slow": 500, "good": 200}.items():
            assert deliver(port, reward, f"/admob/{keys}")[0] == status
        named = Signer("xsolla", SECRET).callback(transaction_id="7", user_id="a\nb")
        assert deliver(port, named, "/kept")[0] == 500
        (replayed,) = json.loads(deliver(port, named, "/replay")[1])
        assert (replayed["outcome"], replayed["isReplay"]) == ("succeeded", True)
        payment = json.loads(deliver(port, named, "/payment")[1])
        assert (payment["state"], len(payment["history"])) == ("granted", 2)
    assert "".join(log).count("info: Tillhook.Delivery") == 2
    assert "transaction_id=7 user_id=a\ufffdb action=grant code=no_handler" in "".join(log)
    for words in ("status 302", "longer than", "no whole answer"):
        assert words in "".join(log)
    for words in ("(untrusted_address)", "fail: Tillhook", "IOException: the disk is full"):
        assert words in "".join(log)


def test_each_recipe_is_part_of_a_program():
    programs = (EXAMPLE / "Program.cs").read_text() + (HERE / "nuget/Program.cs").read_text()
    recipes = snippets(ROOT / "docs/csharp.md", "cs")
    assert recipes
    for recipe in recipes:
        assert any(textwrap.indent(recipe, " " * depth) in programs for depth in range(0, 16, 4))
