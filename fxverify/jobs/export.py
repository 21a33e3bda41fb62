"""What an export holds: a checked case, and a self-test's inputs with the outputs that the engine gives."""

import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxverify.firmware.program import Program, program_of
from fxverify.ground.errors import InputError
from fxverify.ground.progress import working
from fxverify.jobs.checking.check import Checked, checked
from fxverify.jobs.export_fields import FieldsTable, fields_table, read_for_export
from fxverify.jobs.request import make_request
from fxverify.judgement.overflow.proof import stressing_input
from fxverify.machine.runner import Runner
from fxverify.model.filter import origin
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import at_port, encode
from fxverify.options.commands import BuildOptions
from fxverify.options.declaration import picked
from fxverify.sources.case import Case, make_case
from fxverify.sources.lifting.load import as_coefficients

# Short, so that the test fits a small device's flash. A long FIR gets a sample more for each tap.
_SAMPLES = 128
_WORST_CASE_SAMPLES = 4096


class Vector(NamedTuple):
    """Each side is signed words where the C has words, and otherwise floats."""

    name: str
    input: NDArray[Any]
    output: NDArray[Any]


class Exported(NamedTuple):
    checked: Checked
    program: Program
    vectors: list[Vector]
    table: FieldsTable | None = None


@working("Exporting")
def export_filter(filter: Any, options: Mapping[str, Any]) -> Exported:
    case = make_case(read_for_export(filter, options), **picked(options, BuildOptions))
    if origin(case.filter).code:
        raise InputError(
            "The function is C already. To get its filter in another structure, drop --function and export "
            f"{as_coefficients(case.filter)}."
        )
    realization = case.realize()
    table = fields_table(options["fields"], realization) if options.get("fields") else None
    result = checked(case, make_request(case.filter, options), with_remedies=False)
    vectors = self_test_vectors(realization, stressing_input(realization, _WORST_CASE_SAMPLES))
    return Exported(
        result, program_for(case, realization, result.assessment.settings.keep_limiters), vectors, table
    )


def program_for(case: Case, realization: Realization, keep_limiters: bool = False) -> Program:
    return program_of(
        realization, [len(section.a) - 1 for section in case.cascade.sections], keep_limiters=keep_limiters
    )


def self_test_vectors(realization: Realization, worst_case: NDArray[Any] | None) -> list[Vector]:
    bits = (realization.input or realization.arithmetic).bits
    count = _SAMPLES + sum(len(stage.graph.delays) for stage in realization.stages)
    step, noise = np.ones(count), _noise(2 * count)
    # Loud noise saturates many filters, which hides their rounding; so one vector swells from nothing.
    fade = np.ldexp(1.0, -(np.arange(2 * count) * min(bits, 24) // (2 * count)))
    signals = {
        "impulse": np.eye(1, count)[0],
        "step_to_top": step,
        "step_to_bottom": -step,
        "noise": noise,
        "swelling_noise": np.concatenate([(noise * fade)[::-1], np.zeros(_SAMPLES // 2)]),
    }
    inputs = {name: encode(signal, realization) for name, signal in signals.items()}
    if worst_case is not None and len(worst_case):
        inputs["worst_case"] = worst_case
    return [_vector(name, samples, realization) for name, samples in inputs.items()]


def _vector(name: str, samples: NDArray[Any], realization: Realization) -> Vector:
    output = at_port(Runner(realization).process(samples), realization)
    if realization.input and not realization.arithmetic.is_fixed:
        samples = np.ldexp(samples.astype(np.float64), realization.input.frac_bits)
        top = realization.input.range[1]  # which a float may hold only rounded up
        samples = np.array([min(int(word), top) for word in samples], np.int64)
    return Vector(name, samples, output)


def _noise(count: int) -> NDArray[np.float64]:
    """Uniform over full scale. A hash, unlike NumPy's generators, gives the same stream in every release."""
    words = np.frombuffer(hashlib.shake_128(b"self-test").digest(8 * count), dtype="<i8")
    return np.ldexp(words.astype(np.float64), -63)
