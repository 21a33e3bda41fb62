"""Install the wheel on this machine, on ARM64 Linux under QEMU, and on Windows under Wine."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
UV = (sys.executable, "-m", "uv", "--no-python-downloads")
# Debian 12's. Later ones also ask Windows for its version in a way that Wine 8 lacks.
PYTHON = "3.11"


@dataclass(frozen=True)
class Machine:
    fxverify: list[str | Path]
    environment: dict[str, str] = field(default_factory=dict)
    has_extra_c: bool = True


def call(*command: str | Path, environment: dict[str, str] | None = None) -> None:
    if not shutil.which(command[0]):
        sys.exit(f"{command[0]} is missing. docs/machines.md lists what this script needs.")
    # Under Wine, Python starts only if its streams are pipes or a terminal.
    environment = clean_environment() | (environment or {})
    done = subprocess.run(command, env=environment, input=b"", capture_output=True)
    if done.returncode:
        sys.exit(f"{shlex.join(map(str, command))} failed:\n{done.stderr.decode(errors='replace')}")


def clean_environment() -> dict[str, str]:
    return {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "FXVERIFY"))}


def built_wheel(folder: Path) -> Path:
    call(*UV, "build", "--wheel", "--clear", "--out-dir", folder, PROJECT)
    (wheel,) = folder.glob("*.whl")
    return wheel


def _install(*arguments: str | Path) -> None:
    call(*UV, "pip", "install", "--only-binary", ":all:", "--reinstall-package", "fxverify", *arguments)


def _install_for(platform: str, folder: Path, *wanted: str | Path) -> None:
    """Unlike pip, uv reads the dependencies' markers as the other machine would."""
    other = ("--python-platform", platform, "--python-version", PYTHON)
    _install("--python", sys.executable, *other, "--target", folder, *wanted)


def here(home: Path, wheel: Path) -> Machine:
    call(*UV, "venv", "--allow-existing", "--python", sys.executable, home / "venv")
    _install("--python", home / "venv", f"{wheel}[c]")
    return Machine([home / "venv/bin/fxverify"], {"XDG_CACHE_HOME": str(home / "cache")})


def arm64(home: Path, wheel: Path) -> Machine:
    """Debian's packages, unpacked beside a package state of their own, so that the system is untouched."""
    root, apt = home / "root", home / "apt"
    python = root / "usr/bin/python-emulated"
    if not python.exists():
        for partial in ("lists/partial", "archives/partial"):
            (apt / partial).mkdir(parents=True, exist_ok=True)
        (apt / "status").touch()
        settings = ["APT::Architecture=arm64", "APT::Architectures=arm64", f"Dir::Cache={apt}"]
        settings += [f"Dir::State::Lists={apt}/lists", f"Dir::State::status={apt}/status"]
        apt_get = ["apt-get", "-qq", *(f"-o{setting}" for setting in settings)]
        call(*apt_get, "update")
        call(*apt_get, "install", "--download-only", "--no-install-recommends", "python3", "libstdc++6")
        for package in apt.glob("archives/*.deb"):
            call("dpkg-deb", "--extract", package, root)
        # With -0 this script is sys.executable, so that child processes are emulated too.
        qemu = ["qemu-aarch64", "-cpu", "neoverse-n1", "-L", root, "-0", python, root / "usr/bin/python3"]
        python.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, qemu))} "$@"\n', encoding="utf-8")
        python.chmod(0o755)
    _install_for("aarch64-manylinux_2_36", home / "packages", wheel)
    environment = {"PYTHONPATH": str(home / "packages"), "XDG_CACHE_HOME": str(home / "cache")}
    # The extra's compiler would be an ARM64 program, which the emulated Python cannot start.
    return Machine([python, "-m", "fxverify"], environment, has_extra_c=False)


def windows(home: Path, wheel: Path) -> Machine:
    """conda-forge's Python, which brings Microsoft's own C library, and so its rounding and its printf."""
    folder = home / "python"
    environment = {
        "WINEPREFIX": str(home / "wine"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml,winedbg.exe,winemenubuilder.exe=",
        "LC_ALL": "C.UTF-8",  # how Wine reads this machine's file names; Windows itself gets code page 1252
    }
    if not (folder / "python.exe").exists():
        source = ("--platform", "win-64", "--override-channels", "--channel", "conda-forge")
        call("micromamba", "create", "--yes", "--quiet", "--prefix", folder, *source, f"python={PYTHON}")
        shutil.rmtree(folder / "lib", ignore_errors=True)  # laid out for Linux, it would hide Lib
    if not (home / "wine").exists():
        call("wine", "winecfg", "-v", "win10", environment=environment)
    _supply_process_prng(home / "wine/drive_c/windows/system32")
    _install_for("x86_64-pc-windows-msvc", folder / "Lib/site-packages", f"{wheel}[c]", "pip")
    # Once more by its own pip, which makes fxverify.exe.
    pip = ("wine", folder / "python.exe", "-m", "pip", "install", "--quiet", "--no-warn-script-location")
    call(*pip, "--no-index", "--no-deps", "--force-reinstall", f"Z:{wheel}", environment=environment)
    for cache in home.glob("wine/drive_c/users/*/AppData/Local/fxverify"):
        shutil.rmtree(cache)
    return Machine(["wine", folder / "Scripts/fxverify.exe"], environment)


def _supply_process_prng(system: Path) -> None:
    """Every module written in Rust imports this call of Windows 10. Wine 8 has it only by its older name."""
    library = system / "bcryptprimitives.dll"
    if not library.exists():
        with tempfile.TemporaryDirectory() as scratch:
            zig, empty = (sys.executable, "-m", "ziglang"), Path(scratch) / "empty.obj"
            call(*zig, "clang", "--target=x86_64-windows", "-xc", "-c", os.devnull, "-o", empty)
            forward = "-export:ProcessPrng=advapi32.SystemFunction036"
            call(*zig, "lld-link", "-dll", "-noentry", "-noimplib", forward, f"-out:{library}", empty)
