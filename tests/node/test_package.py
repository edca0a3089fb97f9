"""The Node package beside Python, and as a new user gets it."""

import json
import subprocess
import tarfile

import pytest

import proof
from support import ROOT
from support.docs import pages_with, snippets
from support.examples import run_example
from support.node import TESTS, example, servers_for

SOURCES = {
    "tarball": lambda: next(ROOT.glob("build/npm/*.tgz")),
    "git": lambda: f"git+file://{ROOT}",
}


@pytest.mark.parametrize("server", ["postgresql", "pgbouncer"])
def test_python_and_node_share_one_table(databases, server):
    def node(descriptor, database):
        return ["node", TESTS / "proof-server.mjs", descriptor, str(database.address)]

    outcome = proof.run(databases(server), payments=300, kills=6, first_server=node)
    assert (outcome.wrong_payments, outcome.wrong_balances) == (0, 0)


@pytest.mark.parametrize("source", SOURCES)
def test_install_runs_the_example(source, tmp_path):
    run_example(example(tmp_path, SOURCES[source]()), tmp_path)


def test_the_tarball_has_no_script_to_trust():
    with tarfile.open(SOURCES["tarball"]()) as package:
        assert "scripts" not in json.load(package.extractfile("package/package.json"))


@pytest.mark.parametrize("page", pages_with("js"), ids=lambda page: page.name)
def test_snippets_run(page, tmp_path):
    (tmp_path / "node_modules").symlink_to(TESTS / "node_modules")
    (tmp_path / "snippets.mjs").write_text("\n".join(snippets(page, "js")))
    with servers_for(page) as env:
        subprocess.run(["node", "snippets.mjs"], cwd=tmp_path, env=env, check=True, timeout=120)
