"""A table that the release wrote gives the actions that the release gave."""

import base64
import json
from contextlib import closing
from pathlib import Path

import pytest

import tillhook
from support.databases import DATABASES

LEDGER = json.loads((Path(__file__).parent / "ledger/ledger.json").read_text())
KEYS = {key for key, _ in LEDGER["rows"]}

# The release took Paymentwall's declined review (type 202) for a failure, and it is a reversal.
# So its retry is news once more, and the payment that follows grants nothing.
DECLINED = {"earlier": [104, 133, 141, 198], "later": [263]}
for index in DECLINED["earlier"]:
    LEDGER["earlier"][index]["again"] = "notify"
for index in 146, 187, 203:
    LEDGER["later"][index]["first"] = "notify"
for step in (LEDGER[part][index] for part in DECLINED for index in DECLINED[part]):
    step["idempotency_key"] = step["idempotency_key"].replace("/202/failed", "/202/refunded")


def verify(step):
    request = dict(step["request"])
    body = request.pop("body", "").encode() or base64.b64decode(request.pop("body_base64", ""))
    verifier = tillhook.Verifier(step["provider"], step["secrets"], **step["options"])
    return verifier.verify(body, **request)


def process(ledger, event):
    actions = []

    def handle(event, action):
        actions.append(action)
        if action == "question":
            raise tillhook.Reject("unknown_user")

    ledger.process(event, handle)
    return actions[-1] if actions else "duplicate"


def differences(db, steps, outcome, decide=process):
    found = []
    for index, step in enumerate(steps):
        ledger = tillhook.Ledger(db, step["namespace"])
        if "adopt" in step:
            today = ledger.adopt(step["provider"], step["adopt"])
        else:
            today = decide(ledger, verify(step))
        if today != step[outcome]:
            found.append(f"{index} ({step['name']}): {today}, but wanted {step[outcome]}")
    return found


@pytest.fixture(params=DATABASES)
def database(request, databases):
    database = databases(request.param)
    drops = (f"DROP TABLE IF EXISTS tillhook_{name}" for name in ("ledger", "payments"))
    database.run(*drops, LEDGER["tables"][database.name])
    mark = "?" if database.name == "sqlite" else "%s"
    options = {"prepare_threshold": None} if request.param == "pgbouncer" else {}
    with closing(database.connect(**options)) as db, closing(db.cursor()) as cursor:
        cursor.executemany(f"INSERT INTO tillhook_ledger VALUES ({mark}, {mark})", LEDGER["rows"])
        db.commit()
    yield database
    database.run("DROP TABLE tillhook_ledger")


# Some programs call create_table at each start, and others ran table_sql once as a migration.
@pytest.mark.parametrize("creates", [False, True], ids=["as it was", "after create_table"])
def test_old_table_gives_the_same_actions(database, creates):
    with closing(database.connect()) as db:
        if creates:
            tillhook.Ledger(db).create_table()
        assert differences(db, LEDGER["earlier"], "again") == []
        assert differences(db, LEDGER["later"], "first") == []
    assert KEYS - {key for (key,) in database.run("SELECT claim_key FROM tillhook_ledger")} == set()


class Store(set):
    def claim(self, key):
        is_new = key not in self
        self.add(key)
        return is_new


def test_old_store_gives_the_same_actions():
    store = Store(KEYS)
    assert differences(store, LEDGER["earlier"], "again", tillhook.Ledger.record) == []
    assert differences(store, LEDGER["later"], "first", tillhook.Ledger.record) == []


def test_the_released_keys_are_still_written():
    """During an upgrade, servers on the release read what newer ones write."""
    store = Store()
    assert differences(store, LEDGER["earlier"], "first", tillhook.Ledger.record) == []
    # Only a declined review has other keys now: its event's and its message's.
    declined = {key for key in KEYS if key.endswith("/202/failed")}
    messages = {key for key in KEYS if "/paymentwall/message/" in key and f"{key}/2" in store}
    assert len(declined) == len(messages) == len(DECLINED["earlier"])
    assert KEYS - store == declined | messages


def test_idempotency_keys_stay():
    """Programs have passed them on to outside services."""
    steps = [step for step in LEDGER["earlier"] + LEDGER["later"] if "request" in step]
    assert [verify(step).idempotency_key for step in steps] == [
        step["idempotency_key"] for step in steps
    ]
