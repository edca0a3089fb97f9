"""Each package in dist/, installed outside the checkout, runs its example."""

import re
import shutil
import subprocess
import sys
import tarfile
import zipfile

import pytest

import tillhook
from support import QUICK_BUILD, ROOT, c, csharp, kotlin, node, php
from support.databases import free_port
from support.examples import SECRET, play, run_example

DIST = ROOT / "dist"
VERSION = tillhook.__version__


def one(pattern):
    (found,) = DIST.glob(pattern)
    return found


def test_every_package_has_the_one_version():
    names = [file.name for file in DIST.iterdir()]
    assert len(names) == 11
    assert [name for name in names if VERSION not in name] == []


@pytest.mark.parametrize("package", ["*.whl", f"tillhook-{VERSION}.tar.gz"])
def test_python(package, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    python = tmp_path / "venv/bin/python"
    install = [python, "-m", "pip", "install", "-q", one(package)]
    subprocess.run(install, check=True, env=QUICK_BUILD)
    shop = shutil.copytree(ROOT / "examples/python", tmp_path / "shop")
    subprocess.run([python, "demo.py"], cwd=shop, check=True, timeout=120)


def test_node(tmp_path):
    run_example(node.example(tmp_path, one("tillhook-*.tgz")), tmp_path)


def test_c(tmp_path):
    shutil.unpack_archive(one("tillhook-c-*"), tmp_path / "unpacked")
    run_example(c.example(tmp_path, prefix=tmp_path / "unpacked"), tmp_path)


def test_php(tmp_path):
    (tmp_path / "archives").mkdir()
    shutil.copy(one("*.zip"), tmp_path / "archives")
    with php.example(tmp_path, archives=tmp_path / "archives") as port:
        play(port, tmp_path / "shop.sqlite3")


@pytest.mark.parametrize("package", ["nuget", "unity"])
def test_csharp(package, tmp_path):
    # HttpListener cannot choose a port by itself.
    run_example(
        csharp.example(tmp_path, package=package, packages=DIST), tmp_path, PORT=free_port()
    )


def test_jar(tmp_path):
    run_example(kotlin.example(tmp_path, jars=DIST), tmp_path)


def test_command(tmp_path):
    shutil.unpack_archive(one("tillhook-cli-*"), tmp_path)
    script = "./tillhook sign stripe | ./tillhook verify stripe -"
    subprocess.run(["sh", "-c", script], cwd=tmp_path, env={"TILLHOOK_SECRET": SECRET}, check=True)


def members(package):
    if zipfile.is_zipfile(package):
        with zipfile.ZipFile(package) as archive:
            yield from map(archive.read, archive.namelist())
    else:
        with tarfile.open(package) as archive:
            yield from (archive.extractfile(member).read() for member in archive if member.isfile())


def test_binaries_need_no_glibc_past_2_17(tmp_path):
    sources = {one("*.pom"), one(f"tillhook-{VERSION}.tar.gz"), one("Tillhook.AspNetCore.*")}
    for package in set(DIST.iterdir()) - sources:
        (binary,) = {content for content in members(package) if content.startswith(b"\x7fELF")}
        (tmp_path / "binary").write_bytes(binary)
        needed = subprocess.check_output(["objdump", "-p", tmp_path / "binary"], text=True)
        assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", needed))) <= 17, package.name
