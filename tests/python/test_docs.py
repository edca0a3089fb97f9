import os
import re
import subprocess
import sys

import pytest

import tillhook
from support import ROOT
from support.docs import PAGES, pages_with, snippets


@pytest.mark.parametrize("page", pages_with("python"), ids=lambda page: page.name)
def test_snippets_run(page, tmp_path):
    (tmp_path / "snippets.py").write_text("\n".join(snippets(page, "python")))
    subprocess.run([sys.executable, "snippets.py"], cwd=tmp_path, check=True, timeout=60)


def anchors(page):
    prose = re.sub(r"^```.*?^```$", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "SECURITY.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def demo(*flags):
    command = [sys.executable, ROOT / "examples/python/demo.py", *flags]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout


def test_the_demo_is_one_screen_with_every_provider_and_a_story():
    lines = demo().splitlines()
    assert len(lines) <= 22
    assert max(map(len, lines)) <= 80
    providers = {value for name, value in vars(tillhook.Provider).items() if name.isupper()}
    assert {line.split()[1] for line in lines if line.startswith("ok")} == providers
    story = "\n".join(lines).partition("I paid and got nothing")[2]
    assert "grant failed, handler_error, 2 times" in story
    assert "grant succeeded, by replay" in story


def test_the_demo_can_show_each_exchange():
    output = demo("--verbose")
    assert "a refund that overtakes its payment" in output
    assert "a receipt from the game's client" in output
    assert "a purchase's push, which never grants" in output


def test_the_shop_runs_on_postgresql(databases):
    database = databases("postgresql")
    database.run(
        "DROP TABLE IF EXISTS players, orders, grants, plans, sales, logins, tillhook_journal"
    )
    env = os.environ | {"DATABASE": f"postgresql://tillhook@127.0.0.1:{database.address}/tillhook"}
    subprocess.run(
        [sys.executable, ROOT / "examples/python/demo.py"], check=True, env=env, timeout=120
    )
    assert database.run("SELECT provider FROM grants ORDER BY 1") == [
        ("admob",),
        ("carry1st",),
        ("stripe",),
        ("xsolla",),
    ]
