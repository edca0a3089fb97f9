import shutil
import subprocess

import pytest

from support import ROOT, dotnet
from support.csharp import needs_mono
from support.docs import pages_with, snippets


@pytest.mark.parametrize("page", pages_with("csharp"), ids=lambda page: page.name)
def test_snippets_run_on_the_restored_package(page, tmp_path):
    for number, snippet in enumerate(snippets(page, "csharp")):
        if needs_mono(snippet):
            continue
        folder = tmp_path / str(number)
        folder.mkdir()
        subprocess.run(dotnet.program(folder, snippet), check=True, timeout=60)


def test_the_project_file_builds(tmp_path):
    project = shutil.copytree(ROOT / "bindings-csharp", tmp_path / "bindings-csharp")
    (tmp_path / "target").symlink_to(ROOT / "target")
    # The SDK carries the references of .NET Standard 2.1. Those of 2.0 are a download.
    file = project / "Tillhook.csproj"
    file.write_text(file.read_text().replace("netstandard2.0", "netstandard2.1"))
    dotnet.build(project)
    built = {path.name for path in (project / "out").iterdir()}
    assert {"Tillhook.dll", "Tillhook.xml", "libtillhook_uniffi.so"} <= built
