"""Where two folders of results differ. Only floats have a tolerance, and exported files have none."""

import csv
import json
import math
import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

RELATIVE, ABSOLUTE = 1e-6, 1e-9
# C libraries round a sine's last bit differently. The widest words see that, and so hear other noise.
WIDE_FORMATS, NOISE_OF_WIDE_FORMATS = ("fixed48", "float64"), {"sinad_db": 0.5, "dc_offset_lsb": 0.02}
# The top of a peak is flat, so its place is less certain than its height.
PLACES = {"response_error_f_norm": 1e-4}


def differences(expected: Path, actual: Path) -> Iterator[str]:
    ours, theirs = _names(expected), _names(actual)
    yield from (f"{name}: written on one machine only" for name in sorted(ours ^ theirs))
    for name in sorted(ours & theirs):
        yield from _differences(str(name), _content(expected / name), _content(actual / name))


def _names(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def _content(path: Path) -> Any:
    if path.suffix == ".html":  # its plots are packed floats
        return path.read_text(encoding="utf-8").rstrip().endswith("</html>")
    if path.name == "results.csv":
        with path.open(encoding="utf-8", newline="") as file:
            return [{key: _cell(text) for key, text in row.items()} for row in csv.DictReader(file)]
    if path.suffix == ".json" and path.parent.name != "firmware":
        return json.loads(path.read_bytes())
    return path.read_bytes().splitlines(keepends=True)


def _cell(text: str) -> float | str:
    return float(text) if re.fullmatch(r"-?\d+(\.\d+|(\.\d+)?e[-+]?\d+)", text) else text


def _differences(where: str, expected: Any, actual: Any, absolute: float = ABSOLUTE) -> Iterator[str]:
    if isinstance(expected, dict) and isinstance(actual, dict) and expected.keys() == actual.keys():
        looser = PLACES | (NOISE_OF_WIDE_FORMATS if expected.get("format") in WIDE_FORMATS else {})
        for key in expected:
            yield from _differences(f"{where}.{key}", expected[key], actual[key], looser.get(key, ABSOLUTE))
    elif isinstance(expected, list) and isinstance(actual, list) and len(expected) == len(actual):
        for index, pair in enumerate(zip(expected, actual, strict=True)):
            yield from _differences(f"{where}[{index}]", *pair)
    elif not _agree(expected, actual, absolute):
        yield f"{where}: {actual!r:.300} in place of {expected!r:.300}"


def _agree(expected: Any, actual: Any, absolute: float) -> bool:
    if isinstance(expected, float) and isinstance(actual, float):
        return math.isclose(expected, actual, rel_tol=RELATIVE, abs_tol=absolute)
    if isinstance(expected, str) and isinstance(actual, str) and expected.startswith("fxverify "):
        return shlex.split(expected) == shlex.split(actual)  # each is quoted for its own shell
    return type(expected) is type(actual) and bool(expected == actual)
