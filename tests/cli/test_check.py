"""`check` and `send`, against every language's example and against listeners that are wrong."""

import base64
import json
import os
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import tillhook
from support import ROOT, c, csharp, kotlin, node, php
from support.cli import COMMAND, PROVIDERS, STORES, report, run
from support.databases import free_port
from support.docs import pages_with, snippets
from support.examples import SECRET
from support.web import serving


def failures(provider, port, *flags):
    status, result = report("check", provider, f"http://127.0.0.1:{port}/{provider}", *flags)
    failed = {check["name"]: check["cause"] for check in result["checks"] if not check["passed"]}
    assert status == bool(failed)
    return failed


@contextmanager
def python_shop(folder):
    secrets = {f"{provider.upper()}_SECRET": SECRET for provider in PROVIDERS}
    for store in STORES:
        secrets[f"{store.upper()}_OPTIONS"] = run("options", store).stdout.decode()
    command = [sys.executable, ROOT / "examples/python/server.py"]
    with serving(command, folder, DATABASE=folder / "shop.sqlite3", **secrets) as port:
        with closing(sqlite3.connect(folder / "shop.sqlite3")) as db, db:
            db.execute(
                "INSERT INTO orders VALUES ('order-7', 'player-1', '4.99', 'USD', 100, NULL)"
            )
            db.execute("INSERT INTO logins VALUES ('token-1', 'player-1')")
        yield port


@pytest.mark.parametrize("provider", PROVIDERS)
def test_the_python_example_passes(provider, tmp_path):
    with python_shop(tmp_path) as port:
        assert failures(provider, port, "--merchant-reference", "order-7") == {}


@pytest.mark.parametrize("language", [node, c, csharp, kotlin, php], ids=lambda it: it.__name__)
def test_each_other_example_passes(language, tmp_path):
    env = {"XSOLLA_SECRET": SECRET, "DATABASE": tmp_path / "shop.sqlite3", "PORT": free_port()}
    server = language.example(tmp_path)
    with server if language is php else serving(server, tmp_path, **env) as port:
        assert failures("xsolla", port) == {}


@contextmanager
def listener(answer):
    """Serves `answer(request, body) -> (status, text)`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            status, text = answer(self, self.rfile.read(int(self.headers.get("Content-Length", 0))))
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(text.encode())

        do_GET = do_POST

    class Server(ThreadingHTTPServer):
        request_queue_size = 32

    with Server(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


@pytest.mark.parametrize(
    ("provider", "success"), [("xsolla", (204, "")), ("playerio", (200, "ok"))]
)
def test_a_listener_that_accepts_everything_fails(provider, success):
    with listener(lambda *_: success) as port:
        failed = failures(provider, port)
    failed.pop("an unknown user is rejected") if provider == "xsolla" else None
    names = [f"{which} request is refused" for which in ("a forged", "an unsigned", "a changed")]
    assert failed == dict.fromkeys(names, "the listener accepted it")


def test_a_listener_that_only_decodes_a_stores_token_fails():
    def answer(_, body):
        _, payload, signature = json.loads(body)["signedPayload"].split(".")
        json.loads(base64.urlsafe_b64decode(payload + "=="))
        return (200, "") if len(signature) == 86 else (400, "")

    with listener(answer) as port:
        failed = failures("apple", port)
    names = [f"{which} request is refused" for which in ("a forged", "a changed", "another app's")]
    assert failed == dict.fromkeys(names, "the listener accepted it")


@pytest.mark.parametrize(
    ("provider", "more"),
    [
        ("admob", ["another app's request is refused"]),
        (
            "google_play",
            [
                "another push_audience is refused",
                "another push_email is refused",
                "an expired request is refused",
            ],
        ),
    ],
)
def test_a_listener_that_takes_googles_word_fails(provider, more):
    with listener(lambda *_: (200, "")) as port:
        failed = failures(provider, port)
    names = [f"{which} request is refused" for which in ("a forged", "an unsigned", "a changed")]
    assert failed == dict.fromkeys(names + more, "the listener accepted it")


def test_a_listener_that_checks_a_token_only_when_there_is_one_fails():
    verifier = tillhook.Verifier("google_play", **json.loads(run("options", "google_play").stdout))

    def answer(request, body):
        try:
            if "Authorization" in request.headers:
                verifier.verify(body, dict(request.headers))
        except tillhook.VerificationError:
            return 401, ""
        return 200, ""

    with listener(answer) as port:
        assert list(failures("google_play", port)) == ["an unsigned request is refused"]


def test_a_receipt_is_sent_as_the_client_would(tmp_path):
    with python_shop(tmp_path) as port:

        def send(*flags, login="token-1"):
            url, header = f"http://127.0.0.1:{port}/apple/receipt", f"Authorization: Bearer {login}"
            code, result = report(
                "send", "apple", url, "--receipt", "-H", header, *flags, secret=None
            )
            return code, result["status"], result["next"], result["transaction_id"]

        assert send("--transaction-id", "1") == (0, 200, "done", "1")
        assert send("--transaction-id", "2", "--user-id", "another") == (1, 403, "refusal", "2")
        assert send("--transaction-id", "3", login="a guess") == (1, 401, "retry", "3")
    with listener(lambda *_: (200, "ok")) as port:
        assert send("--transaction-id", "4") == (1, 200, "retry", "4")


def test_a_listener_in_the_wrong_dialect_fails():
    def answer(request, body):
        try:
            tillhook.Verifier("spil", SECRET).verify(body)
        except tillhook.VerificationError:
            return 400, ""
        return 200, "OK"

    with listener(answer) as port:
        failed = failures("spil", port)
    assert "a purchase is accepted" in failed
    assert all("wrong dialect" in cause for cause in failed.values())


@pytest.mark.parametrize("status", [400, 500])
def test_one_fault_gets_one_fix(status):
    with listener(lambda *_: (status, "")) as port:
        _, result = report("check", "xsolla", f"http://127.0.0.1:{port}/")
    fixes = {it["name"]: it["fix"] for it in result["checks"] if not it["passed"]}
    own = {name: fix for name, fix in fixes.items() if not fix.startswith("first mend")}
    assert len(fixes) == 9
    assert list(own) == ["a known user is accepted", "a purchase is accepted"]
    assert all("secret" in fix and ("log" in fix) == (status == 500) for fix in own.values())


def test_a_later_fault_keeps_its_own_fix():
    with listener(lambda _, body: (204 if body.isascii() else 500, "")) as port:
        _, result = report("check", "xsolla", f"http://127.0.0.1:{port}/")
    fixes = {it["name"]: it["fix"] for it in result["checks"]}
    assert "UTF-8" in fixes["non-ASCII text is taken"]


def test_send_explains_what_would_puzzle():
    def said(reply, *flags):
        with listener(lambda *_: reply) as port:
            return run("send", "xsolla", f"http://127.0.0.1:{port}/", *flags).stdout.decode()

    page = "\n<!DOCTYPE html><title>Not\n  found</title><style>body {}</style>"
    assert "reply  404 (a web page) Not found\n" in said((404, page))
    assert "the listener's log" in said((500, ""))
    assert "500 x gems for ada" in said((204, ""), "--user", "ada", "--item", "gems=500")
    assert "the id is new" in said((204, ""), "--kind", "refunded")
    assert "note" not in said((204, ""), "--kind", "refunded", "--transaction-id", "7")


@pytest.mark.parametrize("command", ["send", "check"])
@pytest.mark.parametrize("provider", ["stripe", "playerio", "tebex", "xsolla"])
def test_a_purchase_without_goods_is_pointed_out(command, provider):
    with listener(lambda *_: (200, "ok")) as port:
        said = run(command, provider, f"http://127.0.0.1:{port}/").stdout.decode()
    assert ("grant from its own order" in said) == (provider in ("stripe", "playerio"))


@pytest.mark.parametrize(("body", "fix"), [("<title>Forbidden</title>", "CSRF"), ("no", "secret")])
def test_a_frameworks_refusal_is_told_from_the_listeners(body, fix):
    with listener(lambda *_: (403, f"<html>{body}")) as port:
        _, result = report("check", "stripe", f"http://127.0.0.1:{port}/")
    assert fix in result["checks"][0]["fix"]


def test_a_listener_that_knows_its_orders_is_told_the_flag():
    with listener(lambda _, body: (200 if body.isascii() else 400, "ok")) as port:
        _, result = report("check", "stripe", f"http://127.0.0.1:{port}/")
    fixes = {it["name"]: it["fix"] for it in result["checks"]}
    assert "--merchant-reference" in fixes["non-ASCII text is taken"]


def test_no_redirect_is_followed_and_no_reply_awaited_for_ever():
    paths, release = set(), threading.Event()
    with listener(lambda request, _: paths.add(request.path) or (307, "")) as port:
        assert "redirects" in failures("spil", port)["a purchase is accepted"]
    assert paths == {"/spil"}
    with listener(lambda *_: release.wait(60) and (200, "")) as port:
        failed = failures("spil", port, "--timeout", "1")
        release.set()
    assert "timeout" in failed["a purchase is accepted"]


def test_a_remote_url_needs_its_flag():
    done = run("check", "spil", "http://shop.invalid/hook")
    assert (done.returncode, b"--allow-remote" in done.stderr) == (2, True)


@pytest.mark.parametrize(("status", "next"), [(204, "done"), (500, "retry"), (400, "refusal")])
def test_send_says_what_the_provider_would_do(status, next):
    with listener(lambda *_: (status, "" if status == 204 else "\x1b[2J")) as port:
        arguments = ("send", "xsolla", f"http://127.0.0.1:{port}/")
        code, result = report(*arguments)
        assert (code, result["status"], result["next"]) == (next != "done", status, next)
        assert b"\x1b" not in run(*arguments).stdout


@pytest.mark.parametrize("body", ['@it\'s "$(é)"\n`x`'.encode(), b"-\0\xff'%s\\n\r\n"])
def test_curl_sends_the_signed_bytes(body):
    received = []
    with listener(lambda _, body: received.append(body) or (204, "")) as port:
        url = f"http://127.0.0.1:{port}/?a[]=1&b='"
        command = run("sign", "carry1st", url, "--curl", "--body", "-", stdin=body).stdout
        subprocess.run(["sh", "-c", command], check=True, capture_output=True, timeout=60)
    assert received == [body]


@pytest.mark.parametrize("page", pages_with("console"), ids=lambda page: page.name)
def test_snippets_run(page, tmp_path):
    lines = [
        line[2:]
        for text in snippets(page, "console")
        for line in text.splitlines()
        if line[:2] == "$ "
    ]
    env = os.environ | {"PATH": f"{COMMAND.parent}:{os.environ['PATH']}"}
    with python_shop(tmp_path) as port:
        script = "\n".join(lines).replace(":8000", f":{port}")
        subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=env, check=True, timeout=60)
