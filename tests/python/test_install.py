"""The package as a new user gets it: installed outside the checkout."""

import subprocess
import sys

import pytest

from support import QUICK_BUILD, ROOT
from support.docs import snippets

SOURCES = {
    "wheel": lambda: next(ROOT.glob("build/wheel/*.whl")),
    "git": lambda: f"git+file://{ROOT}",
}


@pytest.mark.parametrize("source", SOURCES)
def test_install_runs_the_readme(source, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    python = tmp_path / "venv/bin/python"
    install = [python, "-m", "pip", "install", "-q", SOURCES[source]()]
    subprocess.run(install, check=True, env=QUICK_BUILD)
    code = "\n".join(snippets(ROOT / "README.md", "python"))
    ran = subprocess.run([python, "-c", code], cwd=tmp_path, check=True, stdout=subprocess.PIPE)
    assert ran.stdout.decode().splitlines() == ["200", "200", "[('player-1', 'gems', 100)]"]
