"""How the response and the poles move with each of a structure's own coefficients, at their ideal values."""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import zip_longest

import numpy as np

from fxverify.ground.lazy import lazy
from fxverify.model.graph.nodes import Graph
from fxverify.model.linear.feedforward import feedforward_gains
from fxverify.model.linear.model import LinearModel
from fxverify.model.linear.network import section_network
from fxverify.model.linear.poles import roots
from fxverify.model.linear.spectrum import quadrature
from fxverify.model.linear.transfer import Polynomial, Transfer, node_transfers, polynomial_over

# A difference this small, taken in exact arithmetic, is the derivative to far more than float64 shows.
_NUDGE = Fraction(1, 2**160)
_MOST_COEFFICIENTS = 32


@dataclass(frozen=True)
class Sensitivity:
    by_coefficient: tuple[dict[str, float], ...]  # for each section, the squared L2 norm of dH/dc
    poles: float | None  # the sum of |dp/dc|^2; infinite at a repeated pole

    @lazy
    def total(self) -> float:
        return math.fsum(value for section in self.by_coefficient for value in section.values())

    @lazy
    def named(self) -> dict[str, float]:
        """By section and name, as in `2.a1`, to six digits. Long FIRs are left out."""
        return {
            f"{number}.{name}": float(f"{value:.6g}")
            for number, section in enumerate(self.by_coefficient, start=1)
            for name, value in section.items()
            if len(section) <= _MOST_COEFFICIENTS
        }


@lru_cache(maxsize=128)
def sensitivity(sections: tuple[tuple[Graph, tuple[float, ...]], ...]) -> Sensitivity | None:
    """None for an unstable filter, whose norms do not exist, and for a long FIR in a cascade."""
    if any(len(values) > _MOST_COEFFICIENTS for _, values in sections):
        return _tapped_line(*sections[0]) if len(sections) == 1 else None
    model = LinearModel(sections)
    if not model.stable:
        return None
    transfers = model.transfers
    at, weights = quadrature(p for t in transfers for p in t if p is t.denominator or len(p) > 3)
    responses = [at.response([transfer]) for transfer in transfers]
    found, pole_terms = [], []
    for number, ((graph, values), transfer) in enumerate(zip(sections, transfers, strict=True)):
        others = np.prod([np.ones_like(weights), *responses[:number], *responses[number + 1 :]], axis=0)
        shared = weights * np.abs(others / at.polynomial(transfer.denominator)) ** 2
        own = {}
        for name, slope in zip(graph.coefficients, _slopes(graph, values, transfer), strict=True):
            change = at.polynomial(slope.numerator) - responses[number] * at.polynomial(slope.denominator)
            own[name] = float(shared @ np.abs(change) ** 2)
            pole_terms += _pole_slopes(transfer.denominator, slope.denominator)
        found.append(own)
    return Sensitivity(tuple(found), math.fsum(pole_terms) if pole_terms else None)


def _slopes(graph: Graph, values: tuple[float, ...], transfer: Transfer) -> list[Transfer]:
    """The derivative of the numerator and of the denominator by each coefficient."""

    def slope(after: Polynomial, before: Polynomial) -> Polynomial:
        (new, new_scale), (old, old_scale) = after.whole, before.whole
        changes = [a * old_scale - b * new_scale for a, b in zip_longest(new, old, fillvalue=0)]
        return polynomial_over([change * _NUDGE.denominator for change in changes], new_scale * old_scale)

    found = []
    for slot, value in enumerate(values):
        nudged: list[float | Fraction] = [*values[:slot], Fraction(value) + _NUDGE, *values[slot + 1 :]]
        found.append(Transfer(*map(slope, node_transfers(graph, nudged, [graph.output])[0], transfer)))
    return found


def _pole_slopes(denominator: Polynomial, slope: Polynomial) -> list[float]:
    poles, terms = roots(denominator), [float(term) for term in slope]
    found = []
    for index, pole in enumerate(poles):
        gaps = math.prod(abs(pole - other) for k, other in enumerate(poles) if k != index)
        moved = abs(sum(term * pole**power for power, term in enumerate(reversed(terms))))
        found.append((moved / gaps) ** 2 if gaps else math.inf if moved else 0.0)
    return found


def _tapped_line(graph: Graph, values: tuple[float, ...]) -> Sensitivity | None:
    """dH/dc is the path into a tap times the path out. With a bare delay on one side, energies multiply."""
    gains = feedforward_gains(section_network(graph, [1.0] * len(values)))
    uses = [(row, t.operand, t.coefficient) for row, node in enumerate(graph.nodes) for t in node.terms]
    taps = [(row, operand, slot) for row, operand, slot in uses if slot is not None]
    if gains is None or max(Counter(slot for _, _, slot in taps).values()) > 1:
        return None
    paths_in, paths_out = gains.from_input()[1] ** 2, gains.to_row(graph.output)[1]
    if any(paths_in[operand] != 1 or paths_out[row] != 1 for row, operand, _ in taps):
        return None
    own = {graph.coefficients[slot]: float(paths_in[operand] * paths_out[row]) for row, operand, slot in taps}
    return Sensitivity((own,), None)
