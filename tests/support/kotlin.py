"""Runs JVM programs on a copy of the built jar."""

import shutil

from . import ROOT

TEST_JARS = ROOT / "bindings-kotlin/target/test-lib"
OLDEST_KOTLIN = ROOT / "bindings-kotlin/target/oldest-kotlin"


def install(folder, jars=ROOT / "build/maven"):
    """Copies the jar, its dependencies and SQLite's driver, and returns the class path."""
    lib = shutil.copytree(ROOT / "build/maven/lib", folder / "lib")
    for jar in [*jars.glob("*.jar"), *TEST_JARS.glob("sqlite-jdbc-*.jar")]:
        shutil.copy(jar, lib)
    return ":".join(map(str, sorted(lib.iterdir())))


def example(folder, **where):
    return [
        "java",
        "-cp",
        install(folder, **where),
        shutil.copy(ROOT / "examples/java/Server.java", folder),
    ]
