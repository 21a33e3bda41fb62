"""Whether everything that fxverify needs comes as a wheel, for machines that cannot be emulated too."""

import subprocess
import sys
from collections.abc import Iterator

from machines import PROJECT, UV

PLATFORMS = {
    "x86_64-pc-windows-msvc": ("3.11", "3.14"),
    "x86_64-apple-darwin": ("3.11", "3.13"),
    "aarch64-apple-darwin": ("3.11", "3.14"),
    "aarch64-manylinux_2_28": ("3.11", "3.14"),
}


def missing_wheels() -> Iterator[str]:
    """pip takes the newest release even if it must be compiled, so wheels alone must give the same."""
    for platform, pythons in PLATFORMS.items():
        for python in pythons:
            other = ("--python-platform", platform, "--python-version", python)
            newest, wheels = _resolved(*other), _resolved(*other, "--only-binary", ":all:")
            for release in sorted(newest - wheels):
                yield f"{platform}, Python {python}: no wheel of {release}"


def _resolved(*options: str) -> set[str]:
    wanted = (str(PROJECT / "pyproject.toml"), "--extra", "test", "--python", sys.executable)
    command = [*UV, "pip", "compile", "--no-header", "--no-annotate", *wanted, *options]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(options)}:\n{done.stderr}")
    return set(done.stdout.split())
