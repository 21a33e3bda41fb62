"""CMSIS-DSP's scalar biquad kernels, each as a structure and an arithmetic."""

import math
from dataclasses import dataclass

from fxverify.ground.errors import UnrealizableError, unknown_name
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.filter import Filter, origin
from fxverify.model.realization import Realization
from fxverify.model.realize.coefficients import finest_point
from fxverify.model.structures.catalog import Form
from fxverify.model.structures.cmsis import cmsis_df1, cmsis_df1_32x64, cmsis_df1_f32, cmsis_df2t


@dataclass(frozen=True)
class Target:
    name: str
    form: Form
    arithmetic: Arithmetic
    # Fraction bits that the kernel keeps of each product when postShift is 0, if it drops any.
    product_frac_bits: int | None = None

    def arithmetic_for(self, filter: Filter, post_shift: int | None = None) -> Arithmetic:
        """One postShift serves the cascade: the one given, the one stored, or the least that fits."""
        if not self.arithmetic.is_fixed:
            return self.arithmetic
        bits = self.arithmetic.bits
        values = [v for section in filter.sections for v in (*section.b, *(-a for a in section.a[1:]))]
        least = bits - 1 - finest_point(values, bits, bits - 1)
        stored = origin(filter).stored
        if post_shift is None:
            points = {word.frac_bits for words in stored.sections for word in words} if stored else set()
            kept = stored is not None and stored.bits == bits and len(points) == 1
            post_shift = bits - 1 - points.pop() if kept else least
        if not least <= post_shift <= bits - 2:
            raise UnrealizableError(
                f"{self.name} needs a postShift of at least {least} for these coefficients and takes at most "
                f"{bits - 2}; got {post_shift}. Change --post-shift, or spread the gain over the sections"
            )
        frac_bits = bits - 1 - post_shift
        if stored and not all(math.ldexp(value, frac_bits).is_integer() for value in values):
            raise UnrealizableError(
                f"{self.name} with postShift {post_shift} cannot hold these stored integers exactly, "
                "and they are never rounded again. Use the target and postShift that they were made for"
            )
        accumulator = self.arithmetic.accumulator_bits
        if accumulator is None and frac_bits < 3:
            accumulator = 32 + frac_bits  # the shifted sum passes through 32 bits on its way to saturation
        return self.arithmetic.changed(
            coefficient_frac_bits=frac_bits,
            accumulator_bits=accumulator,
            product_frac_bits=self.product_frac_bits and self.product_frac_bits - post_shift,
        )


_DF1 = Form("df1", cmsis_df1)
_Q15 = Arithmetic("q15", rounding="floor", overflow="saturate")
_Q31 = Arithmetic("q31", rounding="floor", overflow="wrap", accumulator_bits=64)
TARGETS = {
    target.name: target
    for target in (
        Target("cmsis-q15", _DF1, _Q15),
        Target("cmsis-fast-q15", _DF1, _Q15.changed(accumulator_bits=32)),
        Target("cmsis-q31", _DF1, _Q31),
        Target("cmsis-fast-q31", _DF1, _Q31.changed(rounding="nearest", accumulator_bits=32), 30),
        Target("cmsis-32x64-q31", Form("df1-double", cmsis_df1_32x64), _Q31, 62),
        Target("cmsis-f32", Form("df1", cmsis_df1_f32), Arithmetic("float32")),
        Target("cmsis-df2t-f32", Form("tdf2", cmsis_df2t), Arithmetic("float32")),
    )
}


def post_shift_of(realization: Realization) -> int:
    """Of a fixed-point target's realization, in which all coefficients share one binary point."""
    return realization.arithmetic.bits - 1 - realization.stages[0].words[0].frac_bits


def resolve_target(name: str) -> Target:
    if str(name).lower() not in TARGETS:
        raise unknown_name("target", name, TARGETS)
    return TARGETS[name.lower()]
