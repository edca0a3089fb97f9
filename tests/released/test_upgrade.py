"""A released server and today's share a database that has only the released table."""

import json
import platform
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import proof

HERE = Path(__file__).parent
TABLES = json.loads((HERE / "ledger/ledger.json").read_text())["tables"]


@pytest.mark.skipif(
    (platform.libc_ver()[0], platform.machine()) != ("glibc", "x86_64"),
    reason="the released wheel is for Linux with glibc on x86-64",
)
@pytest.mark.parametrize("name", TABLES)
def test_a_released_and_a_new_server_share_the_released_table(databases, name, tmp_path):
    with zipfile.ZipFile(next(HERE.glob("wheel/*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    on_release = ["env", f"PYTHONPATH={tmp_path}"]
    which = [*on_release, sys.executable, "-c", "import tillhook; print(tillhook.__file__)"]
    assert subprocess.check_output(which, text=True).startswith(str(tmp_path))

    def released(descriptor, database):
        return [*on_release, *proof.python_server(descriptor, database)]

    database = databases(name)
    outcome = proof.run(database, payments=150, kills=3, first_server=released, table=TABLES[name])
    assert (outcome.wrong_payments, outcome.wrong_balances) == (0, 0)
    with pytest.raises(Exception, match="tillhook_payments"):
        database.run("SELECT 1 FROM tillhook_payments")
