import subprocess

import pytest

from support.csharp import compile_csharp, example, needs_mono, on_coreclr
from support.databases import free_port
from support.docs import pages_with, snippets
from support.examples import run_example


@pytest.mark.parametrize("package", ["nuget", "unity"])
def test_package_runs_the_example(package, tmp_path):
    # HttpListener cannot choose a port by itself.
    run_example(example(tmp_path, package=package), tmp_path, PORT=free_port())


@pytest.mark.parametrize("page", pages_with("csharp"), ids=lambda page: page.name)
def test_snippets_run_on_mono_and_coreclr(page, tmp_path):
    for number, snippet in enumerate(snippets(page, "csharp")):
        folder = tmp_path / str(number)
        folder.mkdir()
        (folder / "Snippet.cs").write_text(snippet)
        program = compile_csharp(folder, "Snippet.cs")
        subprocess.run(["mono", program], cwd=folder, check=True, timeout=60)
        if not needs_mono(snippet):
            subprocess.run(on_coreclr(program), cwd=folder, check=True, timeout=60)
