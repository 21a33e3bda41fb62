"""The self-test: a `main` that runs the exported C on vectors whose outputs the engine gave."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxverify.firmware.c_text import filled, integer_literal
from fxverify.firmware.edges import Edge, edges_of
from fxverify.firmware.rendering import render
from fxverify.firmware.source import SIGNATURE
from fxverify.jobs.export import Vector
from fxverify.model.realization import Realization


def self_test(name: str, realization: Realization, vectors: Sequence[Vector]) -> str:
    inlet, outlet = edges_of(realization)
    return render(
        "selftest.c",
        "fxverify.presentation.c",
        name=name,
        signature=SIGNATURE,
        float_bits=realization.arithmetic.bits,
        inlet=inlet,
        outlet=outlet,
        vectors=[(v.name, _initializer(v.input, inlet), _initializer(v.output, outlet)) for v in vectors],
    )


def _initializer(samples: NDArray[Any], edge: Edge) -> str:
    """Floats go as bit patterns, which also cover infinities, NaNs and the sign of zero."""
    if edge.port is None:
        patterns = np.ascontiguousarray(samples).view(f"u{samples.itemsize}").tolist()
        items = [f"0x{pattern:0{2 * samples.itemsize}x}" for pattern in patterns]
    elif edge.port.unsigned:
        items = [f"{word + edge.port.offset}u" for word in samples.tolist()]
    else:
        items = [integer_literal(word) for word in samples.tolist()]
    return "\n".join(filled(items, 4))
