"""Place each row of a sweep on five axes, so that no two rows share a cell or a point of a line."""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fxverify.ground.errors import InputError
from fxverify.judgement.columns import COLUMNS
from fxverify.model.arithmetic import FREE_OPTIONS
from fxverify.options.building import ArithmeticOptions
from fxverify.options.declaration import declared
from fxverify.presentation.html.coded import Coded, coded, row_codes, together
from fxverify.sources.designs.text import looks_like_design, split_design

FIXED_OPTIONS = tuple(
    dict.fromkeys(
        ["scaling", *(str(o.column_name) for o in declared(ArithmeticOptions).values() if not o.free)]
    )
)
_DESIGN_COLUMNS = ("q", "order", "gain_db", "method", "sections")
_CONDITIONS = ("fs", "arrangement", *(name for name in FREE_OPTIONS if name != "fma"))
_MOST_LEVELS = 64  # a column with more distinct values is a measurement, not an axis
_LONGEST_VALUE = 60

Traits = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Axes:
    family: Coded  # (label, fs) of filters that differ only in f0
    frequency: Coded
    structure: Coded  # the form, or the target
    options: Coded  # of fixed point; None for floats and targets, which go with any
    format: Coded
    numbered: bool  # some rows differ in nothing that the columns show


def sweep_axes(frame: pd.DataFrame) -> Axes:
    def columns(*names: str) -> Coded:
        return together([coded(frame, name) for name in names])

    family = columns("filter", "source", *_DESIGN_COLUMNS, *_CONDITIONS).mapped(_family)
    frequency = coded(frame, "f0_norm")
    structure = columns("target", "form").mapped(lambda names: str(names[0] or names[1] or "form not given"))
    format = columns("format", "fma").mapped(lambda f: f"{f[0] or 'format not given'}{' fma' * bool(f[1])}")
    options = columns("format", "target", *FIXED_OPTIONS).mapped(_options)
    others = [frequency.codes, structure.codes, format.codes, options.codes]

    # Rows that still coincide may differ in a column that is not an axis here, or in none.
    cells = row_codes([family.codes, *others])
    unknown = [name for name in frame.columns if name not in COLUMNS]
    for name in (*unknown, "requirements", "post_shift", "samples"):
        if _distinct(cells) == len(frame):
            break
        column = coded(frame, name)
        finer = row_codes([cells, column.codes])
        if len(column.values) <= _MOST_LEVELS and _distinct(finer) > _distinct(cells):
            family, cells = _split(family, str(name), column), finer
    if numbered := _distinct(cells) < len(frame):
        repeats = np.asarray(pd.Series(cells).groupby(cells).cumcount(), dtype=np.intp)
        family = _split(family, "no.", Coded(repeats, list(range(1, int(repeats.max()) + 2))))
    labelled = zip(_family_labels(family.values), family.values, strict=True)
    return Axes(
        Coded(family.codes, [(label, dict(traits)["fs"]) for label, (_, traits) in labelled]),
        frequency,
        structure,
        _option_labels(options),
        format,
        numbered,
    )


def _distinct(codes: np.ndarray[Any, Any]) -> int:
    return int(codes.max(initial=-1)) + 1


def _family(cells: tuple[Any, ...]) -> tuple[str, Traits]:
    name, source, *rest = cells
    traits = {"source": source, **dict(zip(_DESIGN_COLUMNS, rest, strict=False))}
    if isinstance(source, str) and looks_like_design(source):
        with contextlib.suppress(InputError):
            kind, parameters = split_design(source)
            stated = {"type": kind, "order": traits["order"], "method": traits["method"]} | parameters
            traits = {
                key: str(value) if isinstance(value, list) else value
                for key, value in stated.items()
                if key != "f0"
            }
    traits |= dict(zip(_CONDITIONS, rest[len(_DESIGN_COLUMNS) :], strict=True))
    return str(name or "filter"), tuple(traits.items())


def _split(family: Coded, name: str, column: Coded) -> Coded:
    return together([family, column]).mapped(lambda both: (both[0][0], (*both[0][1], (name, both[1]))))


def _options(cells: tuple[Any, ...]) -> Traits | None:
    format, target, *rest = cells
    return None if target or str(format).startswith("float") else tuple(zip(FIXED_OPTIONS, rest, strict=True))


def _family_labels(families: Sequence[tuple[str, Traits]]) -> list[str]:
    """The name, then the order and whatever tells it from its namesakes."""
    namesakes = defaultdict(list)
    for name, traits in families:
        namesakes[name].append(traits)
    varying = {name: _varying(group) | {"order"} for name, group in namesakes.items()}
    return _unique(", ".join([name, *_phrases(dict(traits), varying[name])]) for name, traits in families)


def _option_labels(options: Coded) -> Coded:
    fixed = [traits for traits in options.values if traits is not None]
    varying = _varying(fixed) | {"scaling"}
    labels = _unique(", ".join(_phrases(dict(traits), varying)) or "default options" for traits in fixed)
    return options.mapped(dict(zip(fixed, labels, strict=True)).get)


def _varying(group: Sequence[Traits]) -> set[str]:
    holders = Counter(trait for traits in group for trait in traits)
    return {name for (name, _), count in holders.items() if count < len(group)}


def _phrases(traits: Mapping[str, Any], names: set[str]) -> list[str]:
    phrases = []
    for name, value in traits.items():
        if name in names and value is not None and value is not False:
            text = _shown(value)
            text = text if len(text) <= _LONGEST_VALUE else "\N{HORIZONTAL ELLIPSIS}" + text[-_LONGEST_VALUE:]
            phrases.append(name.replace("_", " ") + ("" if value is True else f" {text}"))
    return phrases


def _shown(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _unique(labels: Iterable[str]) -> list[str]:
    seen: Counter[str] = Counter()
    found = []
    for label in labels:
        seen[label] += 1
        found.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return found
