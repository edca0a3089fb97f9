"""Prints ledger.json. It ran once, on the wheel of 0.1.0, with that release's cases folder."""

import base64
import json
import sqlite3
import sys
from contextlib import suppress
from pathlib import Path

import tillhook
from tillhook.testing import Signer

NOW = 1_700_000_000
SECRET = "user:secret"
ACCOUNTS = [
    ("xsolla", {"grant_on": "order_paid", "accept_test": True}),
    ("xsolla", {"grant_on": "payment", "accept_test": True}),
    ("playerio", {}),
    ("spil", {}),
    ("carry1st", {}),
    ("tebex", {"accept_test": True}),
    ("paymentwall", {"accept_test": True}),
    ("paymentwall", {"sign_version": 2}),
    ("paymentwall", {"sign_version": 1}),
    ("stripe", {"accept_test": True}),
]
KINDS = [word for name, word in vars(tillhook.Kind).items() if name.isupper()]
# On both sides of the lengths at which a key's part is cut, and cut inside an escape.
ODD_IDS = ["7" * 72, "7" * 73, "7" * 400, "é" * 13, "a/b %2F~'_.:-+&=", "Case", "case", "007", "💎"]
ODD_NAMESPACES = ["eu", "EU", "a/b é~", "n" * 48, "n" * 49, "é" * 100]
XSOLLA_TYPES = [
    *("payment", "refund", "afs_reject", "afs_black_list", "upgrade_refund", "redeem_key"),
    *("user_balance_operation", "inventory_push", "non_renewal_subscription"),
    *("payment_account_add", "a type/of another release " * 3),
]

earlier, later = [], []


def delivery(name, namespace, provider, options, sent, now=NOW):
    request = {"body": sent.body.decode(), "headers": sent.headers, "query": sent.query, "now": now}
    account = {"provider": provider, "secrets": [SECRET], "options": options}
    return {"name": name, "namespace": namespace, **account, "request": request}


def stories(number, provider, options):
    signer = Signer(provider, SECRET, **options)
    # A provider's second account would meet the first one's ids.
    is_first = next(each for each in ACCOUNTS if each[0] == provider)[1] == options
    own = "" if is_first else f"account-{number}"

    def send(into, story, id, kind="paid", namespace=own, now=NOW, **values):
        # A provider may lack the kind, or refuse the id.
        with suppress(ValueError, tillhook.VerificationError):
            sent = signer.callback(kind=kind, transaction_id=id, now=now, **values)
            name = f"{provider}: {story}: {kind or values['type']}"
            verify(step := delivery(name, namespace, provider, options, sent, now))
            into.append(step)

    def adopt(into, ids, namespace=own):
        name = f"{provider}: adoption"
        into.append({"name": name, "namespace": namespace, "provider": provider, "adopt": ids})

    for id, (story, before, after) in enumerate(
        [
            ("granted", ["paid"], ["paid", "refunded", "charged_back"]),
            ("granted, then lost", ["paid"], ["charged_back"]),
            ("revoked", ["paid", "refunded"], ["refunded", "charged_back"]),
            ("overtaken", ["refunded"], ["paid", "charged_back"]),
            ("failed at first", ["failed"], ["paid"]),
            ("new", [], ["paid", "refunded"]),
        ],
        1001,
    ):
        for kind in before:
            send(earlier, story, id, kind)
        for kind in after:
            send(later, story, id, kind, now=NOW + 60)

    adopt(earlier, ["2001", "2002", ODD_IDS[2] + "1"])
    adopt(earlier, ["2001"], namespace=own + "adopted")
    adopt(later, ["1001", "2001", "2003"])
    send(later, "adopted", "2001")
    send(later, "adopted", "2002", "refunded")
    send(later, "adopted", ODD_IDS[2] + "1", "refunded")
    send(later, "adopted in a namespace", "2001", "refunded", own + "adopted")
    if not is_first:
        return

    for id, kind in enumerate(KINDS, 3001):
        if kind not in ("paid", "refunded", "failed"):
            send(earlier, "recurring", id, kind)
            send(later, "recurring", id, kind, now=NOW + 60, amount="2.50")

    if options.get("accept_test"):
        send(earlier, "sandbox", 4001, is_test=True)
        send(later, "live, beside a sandbox payment", 4001)
        send(later, "sandbox", 4001, "refunded", is_test=True)
        send(later, "sandbox, beside a live payment", 1002, "refunded", is_test=True)

    for id in ODD_IDS if provider in ("spil", "paymentwall") else ODD_IDS[2:5]:
        send(earlier, "odd id", id)
        send(later, "odd id", id, "refunded")
    send(later, "odd id with a known start", ODD_IDS[2] + "2")

    for namespace in ODD_NAMESPACES if provider == "paymentwall" else ODD_NAMESPACES[:1]:
        send(earlier, "namespace", 5001, namespace=namespace)
        send(later, "namespace", 5001, "refunded", namespace)
    send(later, "another namespace", 5001, namespace="n" * 50)

    if provider == "xsolla":
        for id, type in enumerate(XSOLLA_TYPES, 6001):
            send(earlier, "type", id, None, type=type)


def contents():
    """Events whose key is a digest of their content, which is where a new JSON reader differs."""
    provider, options = ACCOUNTS[0]
    start = '{"notification_type":"dispute","transaction":{"id":7001},'
    for before, after in [
        ('"b":1,"a":{"z":[],"Z":{},"é":null}', ' "a" : {"é":null, "Z":{}, "z":[]}, "b":1'),
        ('"n":[1.0,1.50,-0,1e2,1E+2,1e999]', '"n":[1,1.5,0,100,100,1e999]'),
        ('"n":123456789012345678901234567890123', '"n":123456789012345678901234567890124'),
        (r'"s":"\u00e9\/\ud83d\udc8e\u2028\u007f"', '"s":"é/💎\u2028\x7f"'),
        (r'"s":"\b\f\n\r\t\u0000\u001f\"\\"', r'"s":"\u0008\u000c\u000a\r\t\u0000\u001F\"\\"'),
        (r'"s":"\ud800"', r'"s":"\udc00"'),
        ('"k":1,"k":true', '"k":true'),
        ('"💎":1,"\uff5e":2', '"\uff5e":2,"💎":1'),
    ]:
        for into, members in (earlier, before), (later, after):
            sent = Signer(provider, SECRET).sign(start + members + "}")
            into.append(delivery("xsolla: content", "", provider, options, sent))


def cases(folder):
    """The release's cases hold what no signer makes, such as another cut of a signed form."""
    for file in sorted(folder.glob("*.json")):
        for number, case in enumerate(json.loads(file.read_text())):
            account = {name: case[name] for name in ("name", "provider", "secrets")}
            account |= {"namespace": f"case-{number}", "options": case.get("options", {})}
            for index, each in enumerate(case.get("deliveries", [case])):
                if "error" not in each and len(json.dumps(each["request"])) < 3000:
                    request = {"now": NOW} | each["request"]
                    (later if index else earlier).append(account | {"request": request})


def verify(step):
    request = dict(step["request"])
    body = request.pop("body", "").encode() or base64.b64decode(request.pop("body_base64", ""))
    verifier = tillhook.Verifier(step["provider"], step["secrets"], **step["options"])
    return verifier.verify(body, **request)


def play(db, steps, outcome):
    for step in steps:
        ledger = tillhook.Ledger(db, step["namespace"])
        db.execute("BEGIN")
        if "adopt" in step:
            step[outcome] = ledger.adopt(step["provider"], step["adopt"])
        else:
            event = verify(step)
            step["idempotency_key"], step[outcome] = event.idempotency_key, ledger.record(event)
        db.commit()


def main():
    assert tillhook.__version__ == "0.1.0"
    for number, account in enumerate(ACCOUNTS):
        stories(number, *account)
    contents()
    cases(Path(sys.argv[1]))

    db = sqlite3.connect(":memory:")
    tillhook.Ledger(db).create_table()
    play(db, earlier, "first")
    rows = db.execute("SELECT claim_key, claimed_at FROM tillhook_ledger ORDER BY 1").fetchall()
    play(db, earlier, "again")
    play(db, later, "first")

    tables = {name: tillhook.Ledger.table_sql(name) for name in ("sqlite", "postgresql", "mysql")}
    parts = [f'"tables": {json.dumps(tables, indent=0)}']
    for name, lines in ("rows", rows), ("earlier", earlier), ("later", later):
        text = ",\n".join(json.dumps(line, separators=(",", ":")) for line in lines)
        parts.append(f'"{name}": [\n{text}\n]')
    print("{\n" + ",\n".join(parts) + "\n}")


if __name__ == "__main__":
    main()
