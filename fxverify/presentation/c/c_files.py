"""The header, the source file and the self-test."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxverify.jobs.export import Vector
from fxverify.model.modes import Rounding
from fxverify.model.realization import Realization
from fxverify.presentation.c.c_text import filled, integer_literal
from fxverify.presentation.c.description import ROUNDING_WORDS, SIGNATURE
from fxverify.presentation.c.fixed_point import FixedPoint
from fxverify.presentation.c.floating_point import FLOAT_TYPES
from fxverify.presentation.c.integer_types import LIMB_BITS, holding
from fxverify.presentation.c.rendering import needed_helpers, render
from fxverify.presentation.c.shapes import Shape, runs_of


def c_files(
    name: str, realization: Realization, shapes: Sequence[Shape], comment: str, vectors: Sequence[Vector]
) -> dict[str, str]:
    arithmetic = realization.arithmetic
    printers = [shape.printer for shape in shapes if isinstance(shape.printer, FixedPoint)]
    values = {
        "name": name,
        "signature": SIGNATURE,
        "arithmetic": arithmetic,
        "realization": realization,
        "shapes": shapes,
        "sample": str(holding(arithmetic.bits)) if arithmetic.is_fixed else FLOAT_TYPES[arithmetic.format],
        "limbs": -(-max((printer.wide_bits for printer in printers), default=0) // LIMB_BITS),
        "has_wide_state": any(state.startswith("wide_t") for shape in shapes for state in shape.states),
    }
    if arithmetic.is_fixed:
        rounds = ROUNDING_WORDS[Rounding(arithmetic.rounding)]
        cramped = {bits for printer in printers for bits in printer.cramped}
        library = render("integer_helpers.c", rounds=rounds, cramped=cramped, **values)
        library += "\n\n" + render("wide_helpers.c", rounds=rounds, **values)
    else:
        library = render("float_helpers.c", **values) + "\n\n" + render("fused.c", **values)
    helpers = needed_helpers(library, "\n".join(line for shape in shapes for line in shape.body))
    arrays = [(vector.name, _initializer(vector.input), _initializer(vector.output)) for vector in vectors]
    return {
        f"{name}.h": render("filter.h", comment=comment, **values),
        f"{name}.c": render("filter.c", helpers=helpers, runs=runs_of(shapes), **values),
        f"{name}_selftest.c": render("selftest.c", vectors=arrays, **values),
    }


def _initializer(samples: NDArray[Any]) -> str:
    """Floats go as bit patterns, which also cover infinities, NaNs and the sign of zero."""
    if samples.dtype.kind != "f":
        return "\n".join(filled(map(integer_literal, samples.tolist()), 4))
    patterns = np.ascontiguousarray(samples).view(f"u{samples.itemsize}").tolist()
    return "\n".join(filled((f"0x{pattern:0{2 * samples.itemsize}x}" for pattern in patterns), 4))
