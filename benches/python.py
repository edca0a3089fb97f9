"""Python's side of `run.py`: verify, read four fields, deduplicate in memory, and reply."""

import base64
import hashlib
import hmac
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

import orjson

import tillhook

SPIL = ["amount", "paid_amount", "currency", "sku_unit", "sku_type", "status"]
SPIL += ["transaction_token", "user_id", "transaction_id"]
Call = Callable[[], object]
Fields = tuple[object, object, object, object]


def by_hand(work: dict[str, Any], loads: Callable[[bytes], Any]) -> Call:
    body, key, headers = work["body"].encode(), work["secret"].encode(), work["headers"]

    def check(expected: str, given: str) -> None:
        if not hmac.compare_digest(expected, given):
            raise ValueError("bad signature")

    def xsolla() -> Fields:
        check(hashlib.sha1(body + key).hexdigest(), headers["authorization"][10:])
        it = loads(body)
        return (
            it["notification_type"],
            it["user"]["external_id"],
            it["order"]["invoice_id"],
            it["order"]["amount"],
        )

    def stripe() -> Fields:
        parts = dict(part.split("=", 1) for part in headers["stripe-signature"].split(","))
        check(hmac.digest(key, parts["t"].encode() + b"." + body, "sha256").hex(), parts["v1"])
        it = loads(body)
        session = it["data"]["object"]
        return (
            it["type"],
            session["metadata"]["user_id"],
            session["payment_intent"],
            session["amount_total"],
        )

    def tebex() -> Fields:
        check(
            hmac.digest(key, hashlib.sha256(body).hexdigest().encode(), "sha256").hex(),
            headers["x-signature"],
        )
        it = loads(body)
        payment = it["subject"]
        return (
            it["type"],
            payment["customer"]["username"]["id"],
            payment["transaction_id"],
            payment["price"]["amount"],
        )

    def carry1st() -> Fields:
        check(hmac.digest(key, body.strip(), "sha256").hex(), headers["x-signature"])
        it = loads(body)
        return it["status"], it["playerId"], it["reference"], it["amount"]

    def paymentwall() -> Fields:
        it = dict(parse_qsl(work["query"], keep_blank_values=True))
        given, message = (
            it.pop("sig"),
            "".join(f"{name}={value}" for name, value in sorted(it.items())),
        )
        check(hashlib.sha256(message.encode() + key).hexdigest(), given)
        return it["type"], it["uid"], it["ref"], it["currency"]

    def playerio() -> Fields:
        it = dict(parse_qsl(work["body"], keep_blank_values=True))
        given, message = it.pop("auth"), "".join(name + value for name, value in sorted(it.items()))
        check(
            base64.urlsafe_b64encode(hmac.digest(key, message.encode(), "sha256"))
            .decode()
            .rstrip("="),
            given,
        )
        return it["paymentresult"], it["gameuserid"], it["paymenttransactionid"], it["amount"]

    def spil() -> Fields:
        it = dict(parse_qsl(work["body"], keep_blank_values=True))
        check(
            hashlib.sha256(key + "".join(it[name] for name in SPIL).encode()).hexdigest(),
            it["hash"],
        )
        return it["status"], it["user_id"], it["transaction_id"], it["amount"]

    calls = (xsolla, stripe, tebex, carry1st, paymentwall, playerio, spil)
    read = next(call for call in calls if call.__name__ == work["provider"])
    seen: set[str] = set()

    def call() -> object:
        seen.clear()
        kind, _, transaction, _ = fields = read()
        key = f"{transaction}/{kind}"
        is_new = key not in seen
        seen.add(key)
        return fields, is_new, (200, {"Content-Type": "text/plain"}, "OK")

    return call


class Store(set[str]):
    def claim(self, key: str) -> bool:
        is_new = key not in self
        self.add(key)
        return is_new


def with_tillhook(work: dict[str, Any]) -> Call:
    verifier = tillhook.Verifier(work["provider"], work["secret"], grant_on=work["grant_on"])
    body, headers, query, now = work["body"].encode(), work["headers"], work["query"], work["now"]
    store = Store()
    ledger = tillhook.Ledger(store)

    def call() -> object:
        store.clear()  # So that each call is a first delivery.
        event = verifier.verify(body, headers, query=query, now=now)
        fields = event.kind, event.user_id, event.transaction_id, event.amount
        return fields, event.accept(ledger.record(event))

    return call


def nanoseconds(call: Call, times: int) -> float:
    start = time.perf_counter_ns()
    for _ in range(times):
        call()
    return (time.perf_counter_ns() - start) / times


def main() -> None:
    works = json.loads(Path(sys.argv[1]).read_text())
    for work in works:
        calls = [with_tillhook(work), by_hand(work, json.loads), by_hand(work, orjson.loads)]
        for _ in range(work["rounds"]):
            print("time", work["index"], *(nanoseconds(call, work["times"]) for call in calls))
    for times in 100_000, 900_000:
        nanoseconds(with_tillhook(works[0]), times)
        print("pages", Path("/proc/self/statm").read_text().split()[1])


if __name__ == "__main__":
    main()
