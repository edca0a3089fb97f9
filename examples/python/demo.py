"""Starts the example shop and plays every provider against it. Fails if any result is wrong."""

import os
import secrets
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import database
import shop
from server import GRANTS

from tillhook.testing import SignedRequest, Signer

PLAYER = "player-1"
# Each provider's success: the status, and how the body starts.
ACCEPTED = {
    "xsolla": (204, ""),
    "carry1st": (200, '{"reference"'),
    "tebex": (200, ""),
    "paymentwall": (200, "OK"),
    "stripe": (200, ""),
    "playerio": (200, "ok"),
    "spil": (200, "[OK]"),
}
DUPLICATE = {**ACCEPTED, "carry1st": (208, '{"reference"')}
REFUSED = (400, "")


class Play:
    def __init__(self, provider: str, secret: str, address: str, db: Any) -> None:
        self.provider, self.address, self.db = provider, address, db
        self.signer = Signer(provider, secret)
        self.payments = iter(range(time.time_ns() // 1000, sys.maxsize))
        self.wrong = 0

    def balance(self) -> int:
        (gems,) = database.query(self.db, "SELECT gems FROM players WHERE id = ?", PLAYER)[0]
        self.db.commit()
        return int(gems)

    def order(self) -> dict[str, Any]:
        """The values of a new purchase: 100 gems for 4.99 USD."""
        payment = next(self.payments)
        shop.place_order(self.db, f"order-{payment}", PLAYER, "4.99", 100)
        self.db.commit()
        return {"transaction_id": payment, "merchant_reference": f"order-{payment}"}

    def send(self, story: str, sent: SignedRequest, reply: tuple[int, str], gems: int = 0) -> None:
        before = self.balance()
        with closing(HTTPConnection(self.address, timeout=30)) as http:
            http.request(sent.method, f"/{self.provider}?{sent.query}", sent.body, sent.headers)
            response = http.getresponse()
            status, body = response.status, response.read().decode()
        after = self.balance()
        right = status == reply[0] and body.startswith(reply[1]) and after - before == gems
        self.wrong += not right
        print(f"  {'ok' if right else 'WRONG':<5} {story}")
        print(f"        sent     {sent.method} {short(sent.body.decode() or sent.query)}")
        print(f"        reply    {status} {short(body)}".rstrip())
        print(f"        balance  {after} gems ({after - before:+})")

    def run(self) -> int:
        provider, callback, accepted = self.provider, self.signer.callback, ACCEPTED[self.provider]
        print(f"\n{provider}")
        if provider == "xsolla":
            self.send("a user check", callback(type="user_validation"), accepted)
            stranger = callback(type="user_validation", user_id="nobody")
            self.send("a user check for a stranger", stranger, REFUSED)
        if provider == "tebex":
            self.send(
                "the endpoint's validation", callback(type="validation.webhook"), (200, '{"id"')
            )
        order = self.order()
        purchase = callback(**order)
        self.send("a purchase", purchase, accepted, +100)
        self.send("its retry", purchase, DUPLICATE[provider])
        self.send("a forgery", Signer(provider, "a guess").callback(**self.order()), REFUSED)
        if provider == "playerio":
            self.send(
                "a price set in the browser", callback(**self.order(), amount="0.01"), REFUSED
            )
        if provider != "carry1st":  # It sends no refunds.
            self.send("a refund", callback(**order, kind="refunded"), accepted, -100)
            order = self.order()
            self.send(
                "a refund that overtakes its payment", callback(**order, kind="refunded"), accepted
            )
            self.send("that payment, too late", callback(**order), accepted)
        if provider == "stripe":
            failed = callback(**order, type="refund.failed")
            self.send("that refund fails, so the goods are due", failed, accepted, +100)
        return self.wrong


def short(text: str) -> str:
    return text if len(text) <= 76 else f"{text[:73]}..."


def main() -> None:
    keys = {provider: secrets.token_hex(16) for provider in GRANTS}
    with tempfile.TemporaryDirectory() as folder:
        os.environ.setdefault("DATABASE", f"{folder}/shop.sqlite3")
        env = os.environ | {f"{name.upper()}_SECRET": key for name, key in keys.items()}
        log = Path(folder, "server.log")
        command = [sys.executable, str(Path(__file__).with_name("server.py"))]
        with (
            log.open("w") as stderr,
            subprocess.Popen(
                command, env=env | {"PORT": "0"}, stdout=subprocess.PIPE, stderr=stderr, text=True
            ) as server,
        ):
            try:
                banner = server.stdout.readline() if server.stdout else ""
                if not banner:
                    sys.exit(f"The shop did not start:\n{log.read_text()}")
                print(f"The example shop is {banner}", end="")
                address = banner.strip().rpartition("/")[2]
                with closing(database.connect()) as db:
                    wrong = sum(Play(name, key, address, db).run() for name, key in keys.items())
            finally:
                server.terminate()
        if wrong:
            sys.exit(f"\n{wrong} results were wrong. The shop's log:\n{log.read_text()}")
    print("\nEvery reply and every balance was right.")


if __name__ == "__main__":
    main()
