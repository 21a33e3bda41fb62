"""The lines of a check about its words: the accumulators, and the output's clipping."""

from collections.abc import Iterator

from fxverify.judgement.assessment import Assessment
from fxverify.judgement.measured import Accumulator
from fxverify.judgement.verdict import Verdict
from fxverify.model.filter import origin

_MOST_SUMS, _MOST_LINES = 6, 6


def word_rows(one: Assessment) -> Iterator[tuple[str, str]]:
    if clipping := one.measured.output_clipping:
        yield "output clipping", _clipping(one, clipping)
    alike: dict[str, list[int]] = {}
    for number, sums in enumerate(one.accumulators, start=1):
        alike.setdefault(_sums(sums), []).append(number)
    if len(alike) > _MOST_LINES:
        widest = {sum.name: sum for sum in sorted(sum for sums in one.accumulators for sum in sums)}
        yield "accumulators", f"the widest of any section: {_sums(tuple(widest.values()))}"
        return
    for line, (text, numbers) in enumerate(alike.items()):
        where = (
            f"section{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}: " if len(alike) > 1 else ""
        )
        yield "" if line else "accumulators", where + text
    if any(sum.bits > 64 for sums in one.accumulators for sum in sums) and not origin(one.case.filter).code:
        yield "", "That is with every word at full scale at once. The exported C allows for it."


def _clipping(one: Assessment, verdict: Verdict) -> str:
    gain, peak = one.measured.peak_gain_bound, one.case.arithmetic.input_peak
    if verdict is Verdict.ABSENT:
        return "absent"
    reach = (
        f"; the worst input reaches {gain * peak:.3g} of full scale" if gain and gain * peak > 1.005 else ""
    )
    return f"{verdict}{reach}"


def _sums(sums: tuple[Accumulator, ...]) -> str:
    """`w 31 bits (int32_t); y 33, z 34 bits (int64_t)`, with the widest if there are many."""
    shown = set(sorted(sums, reverse=True)[:_MOST_SUMS])
    by_type: dict[str, list[str]] = {}
    for each in filter(shown.__contains__, sums):
        by_type.setdefault(each.c_type, []).append(f"{each.name} {each.bits}")
    text = "; ".join(f"{', '.join(names)} bits ({c_type})" for c_type, names in by_type.items())
    return text + (f"; {len(sums) - len(shown):,} more, none wider" if len(sums) > len(shown) else "")
