"""The Audio EQ Cookbook's bands, and the other ways in which equalizers state their width."""

import math

from fxverify.model.filter import Section


def band(kind: str, fs: float, **parameters: float) -> tuple[Section, ...]:
    from fxverify.sources.designs.catalog import design

    return design(kind, fs=fs, **parameters).sections


def q_from_octaves(octaves: float, f0: float, fs: float) -> float:
    angle = 2 * math.pi * f0 / fs
    warp = angle / math.sin(angle) if 0 < angle < math.pi else 1.0  # the design refuses the rest
    return 0.5 / math.sinh(math.log(2) / 2 * octaves * warp)


def q_from_slope(slope: float, gain_db: float) -> float:
    """A slope of 1 is the steepest shelf that does not overshoot."""
    amplitude = 10 ** (gain_db / 40)
    return 1 / math.sqrt((amplitude + 1 / amplitude) * (1 / slope - 1) + 2)
