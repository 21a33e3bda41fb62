"""Why a filter is unstable or silent, in plain words."""

from collections.abc import Sequence
from functools import lru_cache

from fxverify.model.linear.poles import is_stable, roots
from fxverify.model.linear.transfer import Polynomial, Transfer


@lru_cache(maxsize=256)
def coefficient_fault(ideal: tuple[Transfer, ...], quantized: tuple[Transfer, ...]) -> str:
    """Empty if the stored coefficients give a stable filter that passes something."""
    faults = (_instability(ideal, quantized), _silence(ideal, quantized))
    return "; ".join(fault for fault in faults if fault)


def _instability(ideal: Sequence[Transfer], quantized: Sequence[Transfer]) -> str:
    for number, (before, after) in enumerate(zip(ideal, quantized, strict=True), start=1):
        if is_stable(after.denominator):
            continue
        when = "after its coefficients are rounded" if is_stable(before.denominator) else "as given"
        radius = abs(roots(after.denominator)[0])
        edge = next((z for z in (1, -1) if _vanishes(after.denominator, z)), None)
        if radius > 1 + 1e-12:
            place = f"outside the unit circle (radius {radius:.9g})"
            return f"not stable: section {number} has a pole {place} {when}"
        place = "on the unit circle" if edge is None else f"exactly at z = {edge}"
        text = f"not stable: section {number} has a pole {place} {when}"
        if edge is not None and not any(_vanishes(transfer.numerator, edge) for transfer in quantized):
            return f"{text}, so it is marginal and its gain is unbounded"
        if edge is not None and any(after.numerator):
            return f"{text} (a zero hides it in the response, but rounding errors still add up without end)"
        return f"{text}, so it is marginal"
    return ""


def _silence(ideal: Sequence[Transfer], quantized: Sequence[Transfer]) -> str:
    for number, (before, after) in enumerate(zip(ideal, quantized, strict=True), start=1):
        if not any(after.numerator):
            largest = float(max(map(abs, before.numerator)))
            if not largest:
                return f"silent: the numerator of section {number} is zero as given"
            return (
                f"silent: the numerator of section {number} quantizes to zero (at most {largest:.2g} before)"
            )
    return ""


def _vanishes(polynomial: Polynomial, z: int) -> bool:
    return not sum([term * z**k for k, term in enumerate(polynomial.whole[0])])
