"""Which cases are too far from a requirement, on either side, to be worth measuring."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from fxverify.ground.errors import UnrealizableError
from fxverify.judgement.assessment import bench_for
from fxverify.judgement.forecast.rounding import Cascade, Drift, Probe
from fxverify.judgement.forecast.signals import WIDE, Signals
from fxverify.judgement.measures.passband import passband_tones
from fxverify.judgement.measures.response import ideal_response
from fxverify.judgement.measures.sinad import tone_gains
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.settings import Settings
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.filter import Filter, origin
from fxverify.model.graph.trace import Diagram
from fxverify.model.linear.model import linear_model
from fxverify.model.modes import Rounding, Scaling
from fxverify.model.realize.build import diagrams
from fxverify.model.realize.coefficients import quantize_coefficients
from fxverify.sources.case import Case

_NEPERS_A_DB = math.log(10) / 20
# While no section has moved by more than this share, the ideal coefficients' gains stand in for its own.
_ALIKE = 0.1
# A gain that just fits its word may fit a finer binary point once the coefficients are rounded.
_LUCKY_PEAK = 0.9
# Margins, as ratios of amplitudes.
_NOISE_MARGIN = 2.0  # a short run scatters by a quarter of this, in dB
_TONE_MARGIN = 1.6  # close tones do not add up as powers in a short run
_STUCK_MARGIN = 1.4
_COARSER = 2.0  # a binary point may be one place from the wide case's
_BESIDE_EDGES = 0.2  # of the error allowed, which adds 0.17 dB to it at most
_BETWEEN_POINTS = 3.0  # the response error may peak between the probe's frequencies
# Below this many dB the output may be all noise or all silence, and above that float64 limits the figures.
_LEAST_DB, _MOST_DB = 20, 220
_UNBIASED = (Rounding.NEAREST, Rounding.NEAREST_EVEN)
_FORECAST = {"stable", "max_response_error", "no_overflow", "min_snr", "min_sinad", "max_limit_cycle"}


class Outlook:
    """For the cases of one filter. It says nothing of those that it does not cover."""

    def __init__(self, filter: Filter, requirements: Requirements, settings: Settings) -> None:
        self._filter, self._wanted, self._settings = filter, requirements, settings
        self._ideal = ideal = ideal_response(filter.sections)
        plain = not (origin(filter).intended or origin(filter).code)
        self._covered = plain and ideal.stable and not ideal.integrates and bool(ideal.peak)
        self._by_tones = not (settings.recording or settings.samples)
        self._allowed = _share(requirements.min_snr) if self._by_tones else math.inf
        self._cascades: dict[Hashable, tuple[tuple[Diagram, ...], Cascade] | None] = {}
        self._drifts: dict[Hashable, Drift | None] = {}
        self._signals: dict[Hashable, Signals | None] = {}
        self._outputs: dict[Hashable, tuple[float, float]] = {}
        if self._covered:
            self._tones = passband_tones(ideal, 1.0, None)
            self._probe = Probe(ideal, self._tones.omegas)

    def prepare(self, cases: Sequence[Case]) -> None:
        """Estimating many cases' coefficients together costs little more than one's."""
        fresh: dict[Cascade, dict[Hashable, list[tuple[float, ...]]]] = {}
        for case in cases:
            if (key := _stored(case)) not in self._drifts:
                self._drifts[key] = None
                if found := self._cascade(case):
                    try:
                        values = [quantize_coefficients(each, case.arithmetic)[0] for each in found[0]]
                    except UnrealizableError:
                        continue
                    fresh.setdefault(found[1], {})[key] = values
        for cascade, stored in fresh.items():
            self._drifts |= zip(
                stored, cascade.drifts([*stored.values()], partial(self._fatal, cascade)), strict=True
            )

    def fails(self, case: Case) -> bool:
        """After `prepare`."""
        if not (drift := self._drifts[_stored(case)]) or not (found := self._cascade(case)):
            return False
        wanted, cascade, doubt = self._wanted, found[1], found[1].doubt
        if self._fatal(cascade, drift):
            return True
        allowed = self._allowed
        limited = min(allowed, _share(wanted.min_sinad)) < math.inf
        if not (limited and drift.sections < _ALIKE and (signals := self._signals_of(case))):
            return False
        overflows = case.arithmetic.scaling == Scaling.NONE and signals.use > 1.05 + 3 * drift.sections
        if overflows and wanted.no_overflow:
            return True

        lsb, (tones, sine) = 2.0**-case.arithmetic.bits, self._levels(case)
        ceiling = self._cycle_ceiling(case)
        if ceiling < math.inf and signals.stuck * lsb > _STUCK_MARGIN * ceiling and _all_words_follow(case):
            return True
        # A section too coarse to stir passes its input on, and errs by no more than all that it should do.
        (idle, idle_at_worst), noise = cascade.idle_errors, signals.noise * lsb**2
        on_bench = 0 if self._settings.band else np.minimum(noise, idle_at_worst * sine**2).sum()
        if math.sqrt(on_bench) > _NOISE_MARGIN * sine * _share(wanted.min_sinad):
            return True
        least = np.minimum(noise, idle * tones**2 / 4).sum() + signals.input_noise * lsb**2
        if math.sqrt(least) > _NOISE_MARGIN * tones * allowed:
            return True
        # Round-off that is noise cannot cancel the coefficients' error. That of an idle section might.
        stirred = idle.min() > allowed**2 and case.arithmetic.rounding in _UNBIASED
        return bool(stirred and drift.tones > _TONE_MARGIN * allowed + doubt)

    def _fatal(self, cascade: Cascade, drift: Drift) -> bool:
        """Whether the coefficients alone rule the case out."""
        most = self._wanted.max_response_error
        if most is not None and drift.response > most * _NEPERS_A_DB * 1.01 + cascade.doubt:
            return True
        return drift.tones > 2 * _TONE_MARGIN * self._allowed + cascade.doubt

    def passes(self, case: Case) -> bool:
        """After `prepare`, and only for a case that has been seen to pass with narrower words.

        Between edge words it says only that the filter's own errors are too small to matter beside theirs.
        """
        share = 1.0
        if ports := [port for port in (case.arithmetic.input_port, case.arithmetic.output_port) if port]:
            if any(port.frac_bits != port.bits - 1 for port in ports):
                return False
            case, share = case.changed(input_format=None, output_format=None), _BESIDE_EDGES
        wanted, drift, found = self._wanted, self._drifts[_stored(case)], self._cascade(case)
        if not (drift and found and set(wanted.active()) <= _FORECAST and _all_words_follow(case)):
            return False
        figures = [db for db in (wanted.min_snr, wanted.min_sinad) if db is not None]
        if not self._by_tones or any(_share(db) == math.inf for db in figures):
            return False
        response, on_tones, moved = (estimate + found[1].doubt for estimate in drift)
        most = math.inf if wanted.max_response_error is None else wanted.max_response_error * _NEPERS_A_DB
        if not (moved < _ALIKE and _BETWEEN_POINTS * response < most and (signals := self._signals_of(case))):
            return False

        arithmetic, (tones, sine) = case.arithmetic, self._levels(case)
        lsb = 2.0**-arithmetic.bits
        room = 1.0 if arithmetic.scaling == Scaling.L1 else 1 - signals.use * (1.01 + 3 * moved)
        noise = self._most_noise(case, signals)
        return (
            arithmetic.scaling in (Scaling.NONE, Scaling.L1)
            and 8 * signals.errors_use * lsb < room
            and _TONE_MARGIN * on_tones + noise / tones < share * _share(wanted.min_snr)
            and noise / sine < share * _share(wanted.min_sinad)
            and 1.25 * _COARSER * signals.worst_error * lsb < share * self._cycle_ceiling(case)
        )

    def _cycle_ceiling(self, case: Case) -> float:
        tone = self._settings.tone_dbfs(case.arithmetic.input_peak)
        if (dbfs := self._wanted.max_limit_cycle) is None:
            return math.inf
        return 10 ** (min(dbfs + tone * self._wanted.cycles_follow_tone, _MOST_DB) / 20)

    def _most_noise(self, case: Case, signals: Signals) -> float:
        """RMS. A biased rounding is far from white, so only its worst case will do."""
        white = _NOISE_MARGIN * math.sqrt(signals.noise.sum() + signals.input_noise)
        unbiased = case.arithmetic.rounding in _UNBIASED
        return _COARSER * (white if unbiased else signals.worst_error) * 2.0**-case.arithmetic.bits

    def _levels(self, case: Case) -> tuple[float, float]:
        """The RMS output of the tones together, and of the bench's faintest sine."""
        if (peak := case.arithmetic.input_peak) not in self._outputs:
            bench = bench_for(self._filter, self._settings, peak)
            faintest = float(np.abs(tone_gains(self._ideal.transfers, bench.tones)).min()) * bench.amplitude
            together = (
                float(np.linalg.norm(self._probe.wanted[self._probe.tones])) * self._tones.amplitude * peak
            )
            self._outputs[peak] = together / math.sqrt(2), max(faintest, 1e-100) / math.sqrt(2)
        return self._outputs[peak]

    def _cascade(self, case: Case) -> tuple[tuple[Diagram, ...], Cascade] | None:
        if not (self._covered and case.arithmetic.is_fixed) or case.target:
            return None
        if (key := (case.form, case.arrangement)) not in self._cascades:
            self._cascades[key] = None
            try:
                drawn = diagrams(case.cascade, case.form)
            except UnrealizableError:
                return None
            cascade = Cascade([each.graph for each in drawn], [each.values for each in drawn], self._probe)
            if cascade.doubt < 1e-3:
                self._cascades[key] = drawn, cascade
        return self._cascades[key]

    def _signals_of(self, case: Case) -> Signals | None:
        if case.arithmetic.product_frac_bits is not None:
            return None
        if (key := (case.form, case.arrangement, wide := _widened(case.arithmetic))) not in self._signals:
            self._signals[key] = None
            try:
                realization = replace(case, arithmetic=wide).realize()
            except UnrealizableError:
                return None
            if (gains := linear_model(realization).gains) and not realization.caveat:
                self._signals[key] = Signals(realization, gains)
        return self._signals[key]


@lru_cache(maxsize=1024)
def _widened(arithmetic: Arithmetic) -> Arithmetic:
    return arithmetic.changed(
        format=f"fixed{WIDE}",
        coefficient_bits=None,
        coefficient_frac_bits=None,
        separate_numerator=True,
        accumulator_bits=None,
        input_peak=arithmetic.input_peak * (1 if arithmetic.scaling == Scaling.NONE else _LUCKY_PEAK),
    )


def _stored(case: Case) -> Hashable:
    """Equal for cases that store the same coefficients."""
    arithmetic = case.arithmetic
    bits = arithmetic.is_fixed and (arithmetic.coefficient_bits or arithmetic.bits)
    points = arithmetic.coefficient_frac_bits, arithmetic.separate_numerator
    return case.form, case.arrangement, case.target, bits, points


def _share(db: float | None) -> float:
    """The error that so many dB allow. Infinite where there is no limit, or none to forecast."""
    return 10 ** (-db / 20) if db is not None and _LEAST_DB <= db <= _MOST_DB else math.inf


def _all_words_follow(case: Case) -> bool:
    """Whether every word grows with the format."""
    arithmetic = case.arithmetic
    if arithmetic.input_format or arithmetic.output_format or arithmetic.accumulator_bits:
        return False
    return not any(each.graph.states_formats for each in diagrams(case.cascade, case.form))
