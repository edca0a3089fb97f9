"""Builds C# programs on the NuGet or the Unity package."""

import shutil
import subprocess
import tarfile
import zipfile
from pathlib import Path

from . import ROOT

PACKAGES = ROOT / "build/csharp"


def unpack(folder, package, packages):
    """Puts the native library into `folder`, and returns the compiler's arguments for the rest."""
    if package == "nuget":
        with zipfile.ZipFile(next(packages.glob("Tillhook.[0-9]*.nupkg"))) as archive:
            for name in (
                "lib/netstandard2.0/Tillhook.dll",
                "runtimes/linux-x64/native/libtillhook_uniffi.so",
            ):
                (folder / Path(name).name).write_bytes(archive.read(name))
        return ["-r:Tillhook.dll"]
    with tarfile.open(next(packages.glob("org.tillhook.*.tgz"))) as archive:
        archive.extractall(folder)
    shutil.copy(folder / "package/Plugins/linux-x64/libtillhook_uniffi.so", folder)
    return list(folder.glob("package/Runtime/**/*.cs"))


def compile_csharp(folder, source, package="nuget", packages=PACKAGES, references=()):
    references = ",".join(["System.Data.dll", "Mono.Data.Sqlite.dll", *references])
    options = ["-warnaserror", "-optimize", f"-r:{references}", "-out:Program.exe"]
    subprocess.run(
        ["mcs", *options, source, *unpack(folder, package, packages)], cwd=folder, check=True
    )
    return folder / "Program.exe"


def needs_mono(source):
    """Mono's SQLite driver is the only one that comes with a runtime."""
    return "using Mono." in source


def example(folder, **where):
    return [
        "mono",
        compile_csharp(folder, shutil.copy(ROOT / "examples/csharp/Server.cs", folder), **where),
    ]


def on_coreclr(program):
    """The command that runs a program on the CoreCLR in PyPI's dotnetcore2."""
    import dotnetcore2

    runtime = (
        '{"runtimeOptions": {"framework": {"name": "Microsoft.NETCore.App", "version": "3.1.0"}}}'
    )
    program.with_suffix(".runtimeconfig.json").write_text(runtime)
    dotnet = Path(dotnetcore2.__file__).with_name("bin") / "dotnet"
    dotnet.chmod(0o755)
    return ["env", "DOTNET_SYSTEM_GLOBALIZATION_INVARIANT=1", dotnet, program]
