"""What several measures share, worked out for many cases together.

Each result is kept by its model or realization, so this only moves work forward. One small step for all
cases stays in the processor's caches, and is about twice as fast as the same step among a hundred others.
"""

from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import TypeVar

from fxverify.judgement.cycles.orbits import orbits_of
from fxverify.judgement.cycles.periodic import PeriodicBounds
from fxverify.judgement.measures.noise import fixed_noise
from fxverify.model.linear.model import error_ranges, linear_model, rounding_errors, signal_ranges
from fxverify.model.realization import Realization

Item = TypeVar("Item")


def in_turn(items: Iterable[Item], *steps: Callable[[Item], object]) -> None:
    """Each step for every item, before the next step."""
    listed = list(items)
    for step in steps:
        for item in listed:
            step(item)


def prepare_models(rounded: Iterable[Realization]) -> None:
    """They need no binary points yet."""
    models = dict.fromkeys(map(linear_model, rounded))
    in_turn(models, *map(attrgetter, ("transfers", "stable", "pole_radius", "is_all_live", "gains")))


def prepare_proofs(realizations: Iterable[Realization]) -> None:
    in_turn(
        (each for each in realizations if each.arithmetic.is_fixed),
        rounding_errors,
        error_ranges,
        fixed_noise,
        lambda each: signal_ranges(each, each.arithmetic.input_peak),
        lambda each: PeriodicBounds(each).output(0),
        orbits_of,
    )
