import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement


@pytest.mark.parametrize(
    ("platform", "machine", "allowed"),
    [
        ("darwin", "x86_64", ["0.45.1"]),
        ("darwin", "arm64", ["0.45.1", "0.46.0"]),
        ("linux", "x86_64", ["0.45.1", "0.46.0"]),
    ],
)
def test_only_an_intel_mac_is_held_to_the_last_llvmlite_with_a_wheel_for_it(platform, machine, allowed):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    versions = ["0.45.1", "0.46.0"]
    for wanted in map(Requirement, project["project"]["dependencies"]):
        applies = not wanted.marker or wanted.marker.evaluate(
            {"sys_platform": platform, "platform_machine": machine}
        )
        if wanted.name == "llvmlite" and applies:
            versions = list(wanted.specifier.filter(versions))
    assert versions == allowed
