"""Reads every binary in every package: its format, its processor, what it needs and offers."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from cross.systems import ARM, MUSL, WHEEL_TAGS, WINDOWS, archive, install_wheel, one, unpack
from support import ROOT

LINUX = "linux-x86_64"
# Debian puts only some of the tools on the PATH.
LLVM = Path(shutil.which("llvm-readobj")).resolve().parent
GLIBC = r"lib(c|m|dl|pthread|rt|util)\.so\.\d|ld-linux.*"
MACOS = r"/usr/lib/lib(System\.B|iconv\.2|charset\.1)\.dylib|/System/Library/Frameworks/.*"
WINDOWS_OWN = (
    r"(api-ms-win-.*|kernel32|ntdll|advapi32|bcrypt(primitives)?|ws2_32|userenv|secur32"
    r"|shell32|combase)\.dll"
)
# The format, and the libraries that every such machine has.
FORMATS = {
    LINUX: ("elf64-x86-64", GLIBC),
    ARM: ("elf64-littleaarch64", GLIBC),
    MUSL: ("elf64-x86-64", r"libc\.so"),
    WINDOWS: ("COFF-x86-64", WINDOWS_OWN),
    "macos-x86_64": ("Mach-O 64-bit x86-64", MACOS),
    "macos-arm64": ("Mach-O arm64", MACOS),
}
# Where each runtime looks, in the order of FORMATS.
PLACES = {
    "tillhook-*.tgz": [
        f"package/bindings-node/native/{it}.node"
        for it in (
            "linux-x64",
            "linux-arm64",
            "linux-x64-musl",
            "win32-x64",
            "darwin-x64",
            "darwin-arm64",
        )
    ],
    "tillhook-tillhook-*.zip": [
        "native/linux-x64/libtillhook.so",
        "native/linux-arm64/libtillhook.so",
        "native/linux-x64-musl/libtillhook.so",
        "native/windows-x64/tillhook.dll",
        "native/darwin-x64/libtillhook.dylib",
        "native/darwin-arm64/libtillhook.dylib",
    ],
    "Tillhook.[0-9]*.nupkg": [
        "runtimes/linux-x64/native/libtillhook_uniffi.so",
        "runtimes/linux-arm64/native/libtillhook_uniffi.so",
        "runtimes/linux-musl-x64/native/libtillhook_uniffi.so",
        "runtimes/win-x64/native/tillhook_uniffi.dll",
        "runtimes/osx-x64/native/libtillhook_uniffi.dylib",
        "runtimes/osx-arm64/native/libtillhook_uniffi.dylib",
    ],
    "*.jar": [
        "linux-x86-64/libtillhook_uniffi.so",
        "linux-aarch64/libtillhook_uniffi.so",
        "linux-x86-64/libtillhook_uniffi_musl.so",
        "win32-x86-64/tillhook_uniffi.dll",
        "darwin-x86-64/libtillhook_uniffi.dylib",
        "darwin-aarch64/libtillhook_uniffi.dylib",
    ],
}


def llvm(tool, *arguments):
    return subprocess.check_output([LLVM / f"llvm-{tool}", *arguments], text=True)


def exports(system, file):
    if system == WINDOWS:
        return set(re.findall(r"Name: (\w+)", llvm("readobj", "--coff-exports", file)))
    if system.startswith("macos"):
        return set(re.findall(r" _(\w+)", llvm("objdump", "--macho", "--exports-trie", file)))
    return set(llvm("nm", "-D", "--defined-only", "-j", file).split())


def check(system, file, offers=frozenset(), also_needs="", is_static=False):
    form, present = FORMATS[system]
    text = llvm("readobj", "--needed-libs", file)
    assert f"Format: {form}\n" in text
    needs = set(text.partition("NeededLibraries [")[2].rpartition("]")[0].split())
    headers = llvm("objdump", "-p", file)
    if system.startswith("macos"):
        needs -= set(re.findall(r"LC_ID_DYLIB\n.*\n +name (\S+)", headers))
        assert re.search(r"minos 13\.0\n", headers)
        # Apple's processors run nothing unsigned.
        assert "LC_CODE_SIGNATURE" in headers or system == "macos-x86_64"
    assert bool(needs) != is_static
    assert [it for it in needs if not re.fullmatch(f"{present}|{also_needs}", it, re.I)] == []
    if present == GLIBC:
        assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", headers))) <= 17
    assert not offers or offers <= exports(system, file)


@pytest.mark.parametrize("package", PLACES)
def test_packages_with_every_system(package, tmp_path):
    unpack(one(package), tmp_path)
    files = [tmp_path / it for it in PLACES[package]]
    ours = {it for it in exports(LINUX, files[0]) if re.search("tillhook|^napi_register", it)}
    assert ours
    for system, file in zip(FORMATS, files, strict=True):
        check(system, file, ours)


@pytest.mark.parametrize("system", WHEEL_TAGS)
def test_pip_picks_the_wheel(system, tmp_path):
    name = "_native.pyd" if system == WINDOWS else "_native.abi3.so"
    module = install_wheel(system, tmp_path) / "tillhook" / name
    check(system, module, {"PyInit__native"}, also_needs=r"python3\.dll")


@pytest.mark.parametrize("system", FORMATS)
def test_c_archive(system, tmp_path):
    header = (unpack(archive("c", system), tmp_path) / "include/tillhook.h").read_text()
    names = {"linux": "lib/libtillhook.so", "macos": "lib/libtillhook.dylib"}
    library = tmp_path / names.get(system.partition("-")[0], "bin/tillhook.dll")
    declared = set(re.findall(r"^\w.*\b(tillhook_\w+)\(", header, re.M))
    assert declared
    check(system, library, declared)
    if system.startswith("macos"):
        assert "@rpath/libtillhook.1.dylib" in llvm("objdump", "--macho", "--dylib-id", library)


@pytest.mark.parametrize("system", FORMATS)
def test_command(system, tmp_path):
    (command,) = unpack(archive("cli", system), tmp_path).glob("tillhook*")
    check(system, command, is_static=system == MUSL)


def test_unity_has_one_plugin_for_each_editor(tmp_path):
    plugins = unpack(one("org.tillhook.*.tgz"), tmp_path) / "package/Plugins"
    layer = (ROOT / "bindings-csharp/Runtime/Native/Generated.cs").read_text()
    called = set(re.findall(r'EntryPoint = "(\w+)"', layer))
    expected = {
        "linux-x64/libtillhook_uniffi.so": ("Linux", "Linux64", "x86_64"),
        "win-x64/tillhook_uniffi.dll": ("Windows", "Win64", "x86_64"),
        "osx/libtillhook_uniffi.dylib": ("OSX", "OSXUniversal", "AnyCPU"),
    }
    assert set(plugins.glob("*/*.meta")) == {plugins / f"{it}.meta" for it in expected}
    for name, (editor, target, cpu) in expected.items():
        meta = (plugins / f"{name}.meta").read_text()
        assert re.findall("(?:OS|Standalone|CPU): (.*)", meta) == [cpu, editor, target, cpu]
    linux, windows, macos = (plugins / it for it in expected)
    check(LINUX, linux, called)
    check(WINDOWS, windows, called)
    for cpu in ("x86_64", "arm64"):
        llvm("lipo", macos, "-thin", cpu, "-output", tmp_path / cpu)
        check(f"macos-{cpu}", tmp_path / cpu, called)
