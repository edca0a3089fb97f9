"""A script on the command of 0.1.0, whose path is its argument."""

import json
import os
import subprocess
import sys
import threading
import time
from hashlib import sha1
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

PURCHASE = [
    *("--merchant-reference", "order-7", "--amount", "19.99", "--currency", "EUR"),
    *("--item", "sword=2", "--item", "shield", "--test"),
]
ACCOUNT = ["--secret-file", "secret", "--grant-on", "payment", "--option", "max_body=9000"]
received = []


def run(*arguments, status=0, secret="s", stdin=b""):
    env = os.environ | {"TILLHOOK_SECRET": secret}
    done = subprocess.run([sys.argv[1], *arguments], env=env, input=stdin, capture_output=True)
    assert done.returncode == status, done
    return done.stdout


def report(*arguments, **options):
    return json.loads(run(*arguments, "--json", **options))


def has(found, **fields):
    assert {name: found[name] for name in fields} == fields, found


class Shop(BaseHTTPRequestHandler):
    """Xsolla's listener, without tillhook. It knows one player."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        code = None
        if self.headers["Authorization"] != f"Signature {sha1(body + b's').hexdigest()}":
            code = "INVALID_SIGNATURE"
        else:
            received.append(data := json.loads(body))
            if data["notification_type"] == "user_validation" and data["user"]["id"] != "ada":
                code = "INVALID_USER"
        reply = json.dumps({"error": {"code": code, "message": "no"}}).encode() if code else b""
        self.send_response(503 if self.path == "/down" else 400 if code else 204)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(reply)))
        self.end_headers()
        self.wfile.write(reply)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 64


def usage():
    for flag in "--version", "-V":
        assert run(flag).startswith(b"tillhook ")
    for arguments in ["--help"], ["-h"], ["help", "send"], ["check", "--help"]:
        assert run(*arguments)
    run("sign", "no-such-provider", status=2)
    run("sign", "xsolla", "--no-such-flag", status=2)
    run("sign", "xsolla", secret="", status=2)


def sign_and_verify():
    content = ["--kind", "paid", "--transaction-id", "7", "--user-id", "ada", *PURCHASE]
    request = run("sign", "xsolla", *ACCOUNT, *content, secret="unused")
    assert request.startswith(b"POST / HTTP/1.1\r\n")
    Path("request.http").write_bytes(request)
    found = report("verify", "xsolla", "request.http", *ACCOUNT, secret="unused")
    assert (found["valid"], len(found["notes"]) > 0) == (True, True)
    event = found["event"]
    has(event, provider="xsolla", type="payment", kind="paid", transaction_id="7", user_id="ada")
    has(event, merchant_reference="order-7", amount="19.99", currency="EUR", amount_minor=1999)
    has(event, is_test=True, subscription=None, reason=None, unsigned={})
    has(event, idempotency_key="xsolla/test/7/payment/paid")
    has(event["payload"], notification_type="payment")
    items = [(item["sku"], item["quantity"]) for item in event["items"]]
    assert items == [("sword", "2"), ("shield", "1")]

    for provider in "xsolla", "playerio", "spil", "carry1st", "tebex", "paymentwall", "stripe":
        request = run("sign", provider, "--user", "ada", secret="a:b")
        found = report("verify", provider, "-", secret="a:b", stdin=request)
        has(found["event"], kind="paid", user_id="ada")
    run("verify", "stripe", "-", "--now", str(int(time.time())), secret="a:b", stdin=request)
    late = report("verify", "stripe", "-", "--now", "1", secret="a:b", stdin=request, status=1)
    has(late, valid=False, code="stale")

    body = Path("body.json").read_bytes()
    signature = "Signature 450b893d98aba8d8eeb65a7f69dada5feba1ff7c"
    url = "http://127.0.0.1:8000/shop"
    sent = json.loads(run("--json", "sign", "xsolla", url, "--body", "-", stdin=body))
    has(sent, method="POST", url=url, query="", body=body.decode())
    has(sent["headers"], Authorization=signature)
    assert run("sign", "xsolla", "--body", "body.json").endswith(b"\r\n\r\n" + body)
    assert run("sign", "xsolla", url, "--type", "user_validation", "--curl").startswith(b"curl ")
    header = f"Authorization: {signature}"
    run("verify", "xsolla", "body.json", "--header", header, "-H", "Accept: */*")
    found = report("verify", "xsolla", "-", "-H", header, stdin=body + b"\n", status=1)
    has(found, valid=False, code="bad_signature")
    assert all([found["message"], found["cause"]])

    query = report("sign", "paymentwall", "--sign-version", "2")["query"]
    run("verify", "paymentwall", "-", "--query", query, "--sign-version", "2")


def send_and_check(url):
    content = ["--kind", "refunded", "--transaction-id", "7", "--user-id", "ada", *PURCHASE]
    content += ["--option", "accept_test=true"]
    found = report("send", "xsolla", url, *ACCOUNT, *content, "--timeout", "60", secret="unused")
    has(found, next="done", transaction_id="7", status=204, body="", error=None)
    has(received[-1], notification_type="refund")
    run("send", "xsolla", url, "--body", "body.json")
    has(received[-1], notification_type="new")
    stranger = ["--type", "user_validation", "--user", "eve"]
    has(report("send", "xsolla", url, *stranger, status=1), next="refusal", status=400)
    has(report("send", "xsolla", url + "down", status=1), next="retry", status=503)

    flags = [*ACCOUNT, *PURCHASE, "--user-id", "ada", "--timeout", "60", "--allow-remote"]
    found = report("check", "xsolla", url, *flags, secret="unused")
    has(found, passed=True)
    has(found["checks"][0], passed=True, cause=None, fix=None, status=204)
    found = report("check", "xsolla", url + "down", "--user", "ada", status=1)
    has(found, passed=False)
    assert all(found["checks"][0][name] for name in ("name", "cause", "fix"))
    for command in "send", "check":
        run(command, "paymentwall", url, "--sign-version", "2", status=1)


Path("secret").write_text("s\n")
Path("body.json").write_text('{"notification_type":"new"}')
usage()
sign_and_verify()
with Server(("127.0.0.1", 0), Shop) as server:
    threading.Thread(target=server.serve_forever, daemon=True).start()
    send_and_check(f"http://127.0.0.1:{server.server_port}/")
    server.shutdown()
print("ok")
