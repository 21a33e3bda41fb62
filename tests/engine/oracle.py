"""What `measure` should give, from the interpreter and 300-bit difference equations."""

from fractions import Fraction

import mpmath
import pytest

from fxverify.machine.batches.measure import Measurement, stimulus_samples
from fxverify.machine.interpreter import Interpreter
from fxverify.model.linear.transfer import section_transfer
from fxverify.model.realize.samples import encode

mp = mpmath.mp.clone()
mp.prec = 300


def _number(value):
    value = Fraction(value)
    return mp.mpf(value.numerator) / value.denominator


def _through(transfers, samples):
    for numerator, denominator in transfers:
        b, a = [_number(v) for v in numerator], [_number(v) for v in denominator[1:]]
        outputs = []
        for n in range(len(samples)):
            past = samples[max(n + 1 - len(b), 0) : n + 1]
            outputs.append(mp.fdot(b, past[::-1]) - mp.fdot(a, outputs[: -len(a) - 1 : -1]))
        samples = outputs
    return samples


def expected_measurement(trial):
    realization, stimulus, ideal = trial
    arithmetic, settle = realization.arithmetic, getattr(stimulus, "settle", 0)
    samples = stimulus_samples(stimulus)
    rounded = encode(samples, arithmetic).tolist()
    interpreter = Interpreter(realization)
    points = (realization.input.frac_bits, realization.output_frac_bits) if arithmetic.is_fixed else (0, 0)
    output = [mp.ldexp(value, -points[1]) for value in interpreter.run(rounded)]
    wanted = _through([(section.b, section.a) for section in ideal], [mp.mpf(v) for v in samples.tolist()])
    stored = [section_transfer(stage.graph, stage.values) for stage in realization.stages]
    linear = _through(stored, [mp.ldexp(value, -points[0]) for value in rounded])

    def power(signal, less):
        differences = [a - b for a, b in zip(signal, less, strict=True)][settle:]
        return float(mp.fdot(differences, differences) / len(differences))

    silence = [0] * len(wanted)
    powers = power(wanted, silence), power(output, wanted), power(output, linear)
    return Measurement(*powers, len(interpreter.overflows))


def assert_close(found, expected, relative, floor=0.0):
    """Compares rms values. `floor` is what a reference may be off by where the true figure is near zero."""
    assert found.overflow_count == expected.overflow_count
    roots = [power**0.5 for power in expected[:3]]
    assert [power**0.5 for power in found[:3]] == pytest.approx(roots, rel=relative, abs=floor)
