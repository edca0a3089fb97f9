"""The package as a new user gets it: installed outside the checkout."""

import os
import subprocess
import sys

import pytest

from support import ROOT
from support.docs import snippets

SOURCES = {
    "wheel": lambda: next(ROOT.glob("build/wheel/*.whl")),
    "git": lambda: f"git+file://{ROOT}",
}


@pytest.mark.parametrize("source", SOURCES)
def test_install_runs_the_readme(source, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    python = tmp_path / "venv/bin/python"
    # A folder that outlives the test saves compiling the dependencies each time.
    env = os.environ | {"CARGO_TARGET_DIR": str(ROOT / "target")}
    subprocess.run([python, "-m", "pip", "install", "-q", SOURCES[source]()], check=True, env=env)
    code = "\n".join(snippets(ROOT / "README.md", "python"))
    ran = subprocess.run([python, "-c", code], cwd=tmp_path, check=True, stdout=subprocess.PIPE)
    assert ran.stdout.decode().splitlines() == ["200", "200", "[('player-1', 'gems', 100)]"]
