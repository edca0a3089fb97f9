import os
import subprocess
from pathlib import Path

import pytest

from support import ROOT
from support.docs import pages_with, snippets
from support.examples import run_example
from support.kotlin import OLDEST_KOTLIN, example, install


def is_in_spring_example(snippet):
    source = (ROOT / "examples/spring/src/main/java/shop/Server.java").read_text()
    return " ".join(snippet.split()) in " ".join(source.split())


def program(page, language):
    """A page's snippets that no example runs, parted into their imports and their statements."""
    own = [text for text in snippets(page, language) if not is_in_spring_example(text)]
    lines = "".join(own).splitlines(keepends=True)
    imports = [line for line in lines if line.startswith("import ")]
    return "".join(imports), "".join(line for line in lines if line not in imports)


def java(folder, class_path, *arguments):
    command = ["java", "-ea", "-XX:TieredStopAtLevel=1", "-cp", class_path, *arguments]
    subprocess.run(command, check=True, cwd=folder)


def test_example(tmp_path):
    run_example(example(tmp_path), tmp_path)


def test_a_million_events_need_no_closing(tmp_path):
    heap = ["-Xms64m", "-Xmx64m", "-XX:+AlwaysPreTouch"]
    command = ["java", *heap, "-cp", install(tmp_path), Path(__file__).with_name("Million.java")]
    before, after = map(int, subprocess.check_output(command).split())
    # Events that were never freed would take 2 GB.
    assert (after - before) * os.sysconf("SC_PAGESIZE") < 100 * 2**20


@pytest.mark.parametrize("page", pages_with("kotlin"), ids=lambda page: page.name)
def test_kotlin_snippets_run(page, tmp_path):
    imports, body = program(page, "kotlin")
    (tmp_path / "Snippets.kt").write_text(f"{imports}fun main() {{\n{body}}}\n")
    jars = install(tmp_path)
    compiler = ["org.jetbrains.kotlin.cli.jvm.K2JVMCompiler", "-no-stdlib", "-no-reflect"]
    java(tmp_path, f"{OLDEST_KOTLIN}/*:{jars}", *compiler, "-cp", jars, "-d", "out", "Snippets.kt")
    java(tmp_path, f"{jars}:out", "SnippetsKt")


@pytest.mark.parametrize("page", pages_with("java"), ids=lambda page: page.name)
def test_java_snippets_run(page, tmp_path):
    imports, body = program(page, "java")
    main = f"public static void main(String[] args) throws Exception {{\n{body}}}"
    (tmp_path / "Snippets.java").write_text(f"{imports}class Snippets {{ {main} }}\n")
    java(tmp_path, install(tmp_path), "Snippets.java")
