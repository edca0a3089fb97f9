"""The Spring Boot example, built by Maven from the installed jar."""

import os
import shutil
import subprocess
from contextlib import contextmanager

from support import ROOT
from support.cli import report
from support.databases import free_port
from support.examples import SECRET, play


def build(folder):
    (jar,) = (ROOT / "build/maven").glob("*.jar")
    install = ["install:install-file", f"-Dfile={jar}", f"-DpomFile={jar.with_suffix('.pom')}"]
    project = shutil.copytree(ROOT / "examples/spring", folder / "spring")
    for goal in install, ["package", "-Dmaven.test.skip"]:
        subprocess.run(["mvn", "--batch-mode", "--quiet", *goal], cwd=project, check=True)
    return project / "target/shop-1.jar"


@contextmanager
def running(jar, database):
    port = free_port()
    env = os.environ | {"PORT": str(port), "XSOLLA_SECRET": SECRET, "DATABASE": str(database)}
    command = ["java", "-XX:TieredStopAtLevel=1", "-jar", jar]
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as server:
        try:
            log = ""
            while "Started Server" not in log:
                line = server.stdout.readline()
                assert line, log
                log += line
            yield port
        finally:
            server.terminate()
        # tillhook's lines reach Spring Boot's log.
        assert "callback refused (bad_signature)" in server.stdout.read()


def test_example(tmp_path):
    database = tmp_path / "shop.sqlite3"
    with running(build(tmp_path), database) as port:
        play(port, database)
        status, result = report("check", "xsolla", f"http://127.0.0.1:{port}/xsolla")
        assert status == 0, result
