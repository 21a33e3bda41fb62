"""The emulated runs are too slow for the suite. What they conclude rests on this comparison."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
differences = runpy.run_path(str(ROOT / ".ci/other_machines/comparison.py"))["differences"]


@pytest.mark.parametrize(
    ("name", "ours", "theirs", "same"),
    [
        ("printed.json", '{"snr_db": 90.0}', '{"snr_db": 90.00000001}', True),
        ("printed.json", '{"snr_db": 90.0}', '{"snr_db": 90.001}', False),
        ("printed.json", '{"stored": [1073741824]}', '{"stored": [1073741825]}', False),
        ("printed.json", '{"overflow": "absent"}', '{"overflow": "unknown"}', False),
        ("printed.json", '{"overflow": "absent"}', "{}", False),
        ("printed.json", '["fxverify check a,b"]', '["fxverify check \\"a,b\\""]', True),
        ("printed.json", '["fxverify check a,b"]', '["fxverify check a b"]', False),
        ("results.csv", "format,sinad_db\nfixed48,276.0\n", "format,sinad_db\nfixed48,276.2\n", True),
        ("results.csv", "format,sinad_db\nfixed32,176.0\n", "format,sinad_db\nfixed32,176.2\n", False),
        ("results.csv", "peak\n1073741824\n", "peak\n1073741825\n", False),
        ("firmware/lp.json", "[0.5]", "[0.5000000000000001]", False),
        ("firmware/lp.c", "int x;\n", "int x;\r\n", False),
        ("firmware/lp.c", "int x;\n", None, False),
    ],
)
def test_only_floats_and_quoting_may_differ(name, ours, theirs, same, tmp_path):
    for machine, text in (("ours", ours), ("theirs", theirs)):
        (path := tmp_path / machine / name).parent.mkdir(parents=True)
        if text:
            path.write_bytes(text.encode())
    assert (list(differences(tmp_path / "ours", tmp_path / "theirs")) == []) == same


def test_the_readmes_commands_stand_beside_ones_for_windows_powershell():
    lines = (ROOT / "README.md").read_text(encoding="utf-8").splitlines()
    commands = [line for line in lines if re.match(r"python -m venv .*&&", line)]
    assert len(commands) == 2
    for command in commands:
        assert command.replace(" &&", ";").replace(".venv/bin/", ".\\.venv\\Scripts\\") in lines
