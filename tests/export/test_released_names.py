"""Firmware written against the first release's headers still builds.

released_names.json lists what those headers declared, for each filter and its options.
"""

import json
from pathlib import Path

import pytest

from fxverify.model.filter import Filter, Section
from fxverify.sources.case import make_case
from fxverify.sources.designs.text import parse_design
from tests.export.test_cmsis import recording_library
from tests.export.toolchain import export, run, tool

RELEASED = json.loads(Path(__file__).with_name("released_names.json").read_text())


@pytest.mark.parametrize("old", RELEASED, ids=lambda old: "-".join(map(str, old["options"].values())))
def test_every_name_keeps_its_meaning(old, tmp_path):
    design, target = old["filter"], old["options"].get("target")
    filter_ = parse_design(design) if isinstance(design, str) else Filter((Section(tuple(design), (1.0,)),))
    export(make_case(filter_, **old["options"]), tmp_path)
    lines = ['#include "lp.h"']
    if target:
        (tmp_path / "arm_math.h").write_text(recording_library(target))
        lines.append('#include "lp_cmsis.h"')
    for macro, value in old["macros"].items():
        lines += [
            f"#if !defined({macro})" + f" || {macro} != {value}" * bool(value),
            f"#error {macro}",
            "#endif",
        ]
    # C refuses a second declaration of another type.
    lines += old["declarations"]
    used = [
        f"sizeof ((({name} *)0)->{member})" for name, members in old["structs"].items() for member in members
    ]
    used += [f"sizeof &{name}" for name in old["statics"]]
    (tmp_path / "old.c").write_text("\n".join([*lines, f"size_t used[] = {{ {', '.join(used)} }};", ""]))
    done = run([tool("gcc"), "-std=c11", "-fsyntax-only", "old.c"], tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
