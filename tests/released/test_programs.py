"""Programs that were written on the release run on today's packages. Each ends by printing `ok`."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT, csharp, kotlin, php
from support.c import STRICT

HERE = Path(__file__).parent
C = ROOT / "build/c"
NODE_MODULES = ROOT / "bindings-node/tests/node_modules"
MANIFEST = """
[package]
name = "released-program"
edition = "2024"

[[bin]]
name = "released-program"
path = "{source}"

# Their types are in the crate's API, so its major versions of them are too.
[dependencies]
tillhook = {{ path = "{core}" }}
http = "1"
rust_decimal = {{ version = "1", default-features = false }}
serde_json = "1"

[profile.dev]
debug = false

[workspace]
"""


def run(folder, *command, **options):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def passes(folder, *command, **options):
    assert run(folder, *command, timeout=900, **options).splitlines()[-1:] == ["ok"]


def test_rust(tmp_path):
    manifest = tmp_path / "Cargo.toml"
    manifest.write_text(MANIFEST.format(source=HERE / "rust/main.rs", core=ROOT / "core"))
    shutil.copy(ROOT / "Cargo.lock", tmp_path)
    env = {"CARGO_TARGET_DIR": str(ROOT / "target")} | dict(os.environ)
    passes(ROOT, "cargo", "run", "-q", "--manifest-path", manifest, env=env)


def test_python(tmp_path):
    passes(tmp_path, sys.executable, "-I", HERE / "python/program.py")


def test_command(tmp_path):
    passes(tmp_path, sys.executable, "-I", HERE / "cli/program.py", ROOT / "build/cli/bin/tillhook")


@pytest.fixture
def node_project(tmp_path):
    (tmp_path / "node_modules").symlink_to(NODE_MODULES)
    return shutil.copytree(HERE / "node", tmp_path, dirs_exist_ok=True)


def test_node(node_project):
    passes(node_project, "node", "program.cjs")


@pytest.mark.parametrize("suffix", ["cts", "mts"])
def test_typescript(node_project, suffix):
    source = (node_project / "types.ts").rename(node_project / f"types.{suffix}")
    options = ["--strict", "--noEmit", "--module", "nodenext", "--target", "es2022"]
    run(node_project, ROOT / "node_modules/.bin/tsc", *options, "--types", "node", source)


def test_php(tmp_path):
    php.install(tmp_path)
    passes(tmp_path, "php", shutil.copy(HERE / "php/program.php", tmp_path), env=php.environment())


@pytest.mark.parametrize("header", [HERE / "c", C / "include"], ids=["released", "today's"])
def test_c(header, tmp_path):
    # A new deprecation is only a warning to the program's author.
    flags = ["-std=c99", *STRICT, "-Wno-deprecated-declarations", f"-I{header}"]
    library = [f"-L{C}/lib", "-ltillhook", f"-Wl,-rpath,{C}/lib"]
    run(tmp_path, "cc", *flags, HERE / "c/program.c", *library, "-o", "program")
    passes(tmp_path, "./program")


@pytest.mark.parametrize(
    ("table", "library"), [("-D", "libtillhook.so.1"), ("-g", "libtillhook.a")]
)
def test_c_functions_are_still_exported(table, library):
    declarations = re.sub(r"//.*", "", (HERE / "c/tillhook.h").read_text())
    functions = set(re.findall(r"\b(tillhook_\w+)\(", declarations))
    assert len(functions) == 52
    symbols = run(C / "lib", "nm", table, "--defined-only", "--format=just-symbols", library)
    assert functions - set(symbols.split()) == set()


@pytest.mark.parametrize("package", ["nuget", "unity"])
def test_csharp_source(package, tmp_path):
    references = "-r:System.Data.dll,Mono.Data.Sqlite.dll"
    sources = [HERE / "csharp/Program.cs", *csharp.unpack(tmp_path, package, csharp.PACKAGES)]
    run(tmp_path, "mcs", references, "-out:Program.exe", *sources)
    passes(tmp_path, "mono", "Program.exe")


def test_csharp_binary(tmp_path):
    csharp.unpack(tmp_path, "nuget", csharp.PACKAGES)
    passes(tmp_path, "mono", shutil.copy(HERE / "csharp/Program.exe", tmp_path))


def test_java_source(tmp_path):
    passes(tmp_path, "java", "-cp", kotlin.install(tmp_path), HERE / "jvm/Program.java")


def test_kotlin_source(tmp_path):
    jars = kotlin.install(tmp_path)
    compiler = [
        "java",
        "-cp",
        f"{kotlin.TEST_JARS}/*",
        "org.jetbrains.kotlin.cli.jvm.K2JVMCompiler",
    ]
    options = ["-no-stdlib", "-no-reflect", "-cp", jars, "-d", "out"]
    run(tmp_path, *compiler, *options, HERE / "jvm/Program.kt")
    passes(tmp_path, "java", "-cp", f"{jars}:out", "ProgramKt")


@pytest.mark.parametrize(("jar", "main"), [("java.jar", "Program"), ("kotlin.jar", "ProgramKt")])
def test_jvm_binary(jar, main, tmp_path):
    passes(tmp_path, "java", "-cp", f"{kotlin.install(tmp_path)}:{HERE / 'jvm' / jar}", main)
