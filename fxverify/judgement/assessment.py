"""Measure a case, a group of columns at a time, so that a search can stop at the first failure."""

import math
from operator import attrgetter

import numpy as np

from fxverify.ground.errors import UnrealizableError
from fxverify.ground.lazy import lazy
from fxverify.judgement.columns import MEASURE_COLUMNS, Row, published
from fxverify.judgement.curves import Levels
from fxverify.judgement.cycles.constant_input import constant_input
from fxverify.judgement.cycles.dead_zone import dead_zone_bound
from fxverify.judgement.cycles.float_cycles import uncovered_cycles
from fxverify.judgement.cycles.limit_cycles import bound_for_ceiling, limit_cycles
from fxverify.judgement.cycles.oscillation import overflow_oscillations
from fxverify.judgement.cycles.periodic import PeriodicBounds
from fxverify.judgement.cycles.stuck import stuck_output
from fxverify.judgement.description import identity_columns, verdict_columns
from fxverify.judgement.mask.proof import MaskResult, judge_mask
from fxverify.judgement.measured import Accumulator, Measures
from fxverify.judgement.measures.accumulators import accumulators
from fxverify.judgement.measures.band import band_tones, natural_band
from fxverify.judgement.measures.cost import cost_of
from fxverify.judgement.measures.drift import drift_lsb
from fxverify.judgement.measures.error_bound import Span, coefficient_span, roundoff_span
from fxverify.judgement.measures.noise import predicted_fixed_noise, predicted_float_noise
from fxverify.judgement.measures.passband import passband_tones
from fxverify.judgement.measures.poles import PoleDrift, pole_drift
from fxverify.judgement.measures.reasons import coefficient_fault
from fxverify.judgement.measures.response import (
    decibels,
    discretization_error,
    ideal_response,
    response_error,
    tone_error_db,
)
from fxverify.judgement.measures.sensitivity import sensitivity
from fxverify.judgement.measures.sinad import Bench, Reading
from fxverify.judgement.overflow.clipping import output_clipping
from fxverify.judgement.overflow.floating import float_cycle_bound, float_overflow
from fxverify.judgement.overflow.proof import Headroom, guard_bits, safe_input_peak
from fxverify.judgement.overflow.start import at_rest, overflows_from_start
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.settings import Settings
from fxverify.judgement.verdict import Fault, Verdict, Witness
from fxverify.machine.batches.measure import Measurement
from fxverify.machine.stimulus import Stimulus, Tones
from fxverify.model.filter import Filter, intended, origin, whole_mask
from fxverify.model.linear.model import linear_model
from fxverify.model.realization import Realization
from fxverify.model.realize.build import completed
from fxverify.options.mask import bounds, passbands
from fxverify.sources.case import Case

_measure_cells = attrgetter(*MEASURE_COLUMNS)


def bench_for(filter: Filter, settings: Settings, input_peak: float) -> Bench:
    given, mask = ideal_response(intended(filter).sections), whole_mask(filter, settings.mask)
    band = settings.band_ranges(filter.fs) or passbands(mask, filter.fs) or natural_band(given)
    return Bench(given, band_tones(given, band), 10 ** (settings.tone_dbfs(input_peak) / 20))


class Assessment:
    """One case and what has been measured of it. `measured` keeps infinities, which `row` does not."""

    def __init__(self, case: Case, settings: Settings) -> None:
        self.case, self.settings = case, settings
        # Errors are measured from `ideal`, and each section's poles and zeros from `own`.
        meant = origin(case.filter).intended
        self.ideal_sections = (meant or case.cascade).sections
        self.own = ideal_response(case.cascade.sections)
        self.ideal = ideal_response(meant.sections) if meant else self.own
        self.measured = Measures(floating=not case.arithmetic.is_fixed)
        self.measured.integrates = self.ideal.integrates
        self.measured.tone_dbfs = settings.tone_dbfs(case.arithmetic.input_peak)
        self.mask = whole_mask(case.filter, settings.mask)
        self.against_mask: MaskResult | None = None
        self.reasons: list[str] = []
        self.witnesses: dict[Fault, Witness] = {}
        self.headroom: tuple[Headroom, ...] = ()
        self.accumulators: tuple[tuple[Accumulator, ...], ...] = ()
        self.drift: PoleDrift | None = None
        self.reading: Reading | None = None
        self.roundoff: Span | None = None
        self.coefficient_error: Span | None = None
        self.levels: Levels | None = None
        # Scaling costs an impulse response, and a search drops most cases before they need one.
        self.rounded: Realization | None = None
        try:
            self.rounded = case.coefficients()
        except UnrealizableError as error:
            self.reasons.append(str(error))

    @property
    def realizable(self) -> bool:
        return self.rounded is not None

    @lazy
    def realization(self) -> Realization | None:
        """At rest, which every measure but the overflow verdict starts from."""
        return self.started and at_rest(self.started)

    @lazy
    def started(self) -> Realization | None:
        """With the state that it really starts from."""
        try:
            return self.rounded and completed(self.rounded)
        except UnrealizableError as error:
            self.rounded = None
            self.reasons.insert(0, str(error))
            return None

    def row(self, requirements: Requirements) -> Row:
        if self.mask != (requirements.mask or ()) and requirements.active():  # a sweep's spec brings its own
            requirements = requirements.changed(mask=self.mask)
        realized = self.realization.arithmetic if self.realization else None
        return published(
            identity_columns(self.case, realized)
            | dict(zip(MEASURE_COLUMNS, _measure_cells(self.measured), strict=True))
            | verdict_columns(requirements.judge(self.measured), self.realizable, requirements, self.settings)
            | {"reason": "; ".join(self.reasons)}
        )

    def add_coefficients(self) -> None:
        """Stability, poles and response: all that the stored coefficients alone decide."""
        if not self.rounded:
            return
        model, ideal, fs = linear_model(self.rounded), self.ideal, self.case.filter.fs
        self.measured.stable, self.measured.silent = model.stable, model.silent
        self.measured.margin = 1 - model.pole_radius
        denominators = (
            tuple(t.denominator for t in cascade) for cascade in (self.own.transfers, model.transfers)
        )
        self.drift = drift = pole_drift(*denominators)
        if outermost := drift.outermost:
            self.measured.pole_radius = model.pole_radius
            self.measured.pole_drift = drift.distance
            self.measured.pole_drift_hz = drift.frequency * fs if fs and drift.frequency is not None else None
            self.measured.pole_drift_q = drift.q
            self.measured.ideal_pole_re = outermost[1].real
            self.measured.ideal_pole_im = outermost[1].imag
            self.measured.pole_re = outermost[2].real
            self.measured.pole_im = outermost[2].imag
        if self.mask:
            self.against_mask = found = judge_mask(model.transfers, bounds(self.mask, fs))
            self.measured.mask_violation, self.measured.mask_margin_db, self.measured.mask_f_norm = found[:3]
        if fault := coefficient_fault(self.own.transfers, model.transfers):
            self.reasons.append(fault)
        if ideal.comparable(model.stable, model.pole_radius) and ideal.peak:
            error = response_error(ideal, model.transfers, self.settings.stopband_radians(fs))
            self.measured.response_error_db = abs(error.db)
            self.measured.response_error_signed_db = error.db
            self.measured.response_error_f_norm = error.omega / (2 * math.pi) if error.db else None
            self.measured.response_error_abs = error.absolute
            self.measured.dc_gain_error_db = error.dc_db
            self.measured.depth_db = None if model.silent else error.depth_db
            if math.isinf(error.db) and not model.silent:
                self.reasons.append(
                    "rounding moved a zero into the passband, so the response error is infinite"
                )

    def coefficient_snr(self) -> float | None:
        """The SNR if nothing but the coefficients were rounded. Known only for the tones at full length."""
        stimulus = self.stimulus
        if (
            self.measured.response_error_db is None
            or self.settings.samples
            or not isinstance(stimulus, Tones)
        ):
            return None
        assert self.rounded
        return -tone_error_db(self.ideal, linear_model(self.rounded).transfers, stimulus.omegas)

    def add_design(self) -> None:
        """Figures of the unrounded filter."""
        if analog := origin(self.case.filter).analog:
            db, absolute = discretization_error(self.own, analog)
            self.measured.discretization_error_db, self.measured.discretization_error_abs = db, absolute
        stages = self.realization.stages if self.realization else ()
        if stages and (found := sensitivity(tuple((stage.graph, stage.ideal) for stage in stages))):
            self.measured.sensitivity = found.total
            self.measured.sensitivity_by_coefficient = dict(found.named) or None
            self.measured.pole_sensitivity = found.poles

    def add_overflow_proof(self) -> None:
        """Only whether overflow is proved absent, which is all that a search needs."""
        if self.realization and self.realization.arithmetic.is_fixed:
            assert self.started
            self.measured.overflow = overflows_from_start(self.started, thorough=False, search=False).verdict
        elif self.realization:
            self.measured.overflow = self._float_overflow(self.realization)

    def add_size(self) -> None:
        if not (realization := self.realization):
            return
        cost = cost_of(realization)
        self.measured.multiplies, self.measured.stored_bits = cost.multiplies, cost.stored_bits
        if realization.arithmetic.is_fixed:
            self.measured.accumulator_bits_needed = cost.accumulator_bits
            self.measured.output_frac_bits = realization.output_frac_bits
            if self.settings.thorough:  # no column holds them
                self.accumulators = accumulators(realization)

    def add_overflow(self) -> None:
        if not (realization := self.realization):
            return
        model = linear_model(realization)
        if model.stable and realization.caveat:
            self.reasons.append(realization.caveat)
        if model.gains:
            bound = 0.0 if model.silent else model.gains.from_input()[0][model.output]
            self.measured.peak_gain_bound = bound
            if bound and (looseness := model.gains.slack(model.output) / bound) > 1e-6:
                self.reasons.append(f"the gain bound holds, but may be high by {looseness:.1g} of itself")
        elif model.stable:
            self.reasons.append("no gain bound, because the filter rings too long or is too large to sum")
        if not self.settings.proofs:
            return
        self.add_clipping()
        if not realization.arithmetic.is_fixed:
            self.measured.overflow = self._float_overflow(realization)
            return
        result = overflows_from_start(self.started or realization, thorough=self.settings.thorough)
        self.headroom = result.headroom
        self.measured.overflow = result.verdict
        self.measured.guard_bits = guard_bits(realization, result)
        self.measured.safe_input_peak = (
            safe_input_peak(realization, result) if self.started is realization else None
        )
        if (witness := result.witness) and witness.node is not None:
            self.witnesses[Fault.OVERFLOW] = witness
            self.measured.overflow_section = witness.stage + 1
            self.measured.overflow_signal = realization.stages[witness.stage].graph.nodes[witness.node].name

    def _float_overflow(self, realization: Realization) -> Verdict:
        """In C, a conversion to an integer that cannot hold the value counts too: it is not defined."""
        code = origin(self.case.filter).code
        if code and "int" in code.signature.output:
            if self.measured.output_clipping is None:
                self.add_clipping()
            if self.measured.output_clipping is not Verdict.ABSENT:
                return self.measured.output_clipping or Verdict.UNKNOWN
        return float_overflow(realization)

    def add_clipping(self) -> None:
        if self.started and (clipping := output_clipping(self.started, thorough=self.settings.thorough)):
            self.measured.output_clipping = clipping.verdict
            if clipping.witness:
                self.witnesses[Fault.OUTPUT_CLIPPING] = clipping.witness

    def add_cycles(self) -> None:
        if not (realization := self.realization) or not self.settings.proofs:
            return
        cycles = limit_cycles(realization, thorough=self.settings.thorough)
        bound = cycles.bound_lsb
        if realization.arithmetic.is_fixed:
            lsb_db = -realization.output_frac_bits * decibels(2)
        else:
            lsb_db = decibels(float(np.finfo(realization.narrowest_float).smallest_subnormal))
            bound = float_cycle_bound(realization) if bound is None else bound
            if bound is None and self.measured.stable:
                self.reasons.append(uncovered_cycles(realization))
        self.measured.limit_cycle = cycles.verdict
        self.measured.limit_cycle_lsb = cycles.amplitude_lsb
        self.measured.limit_cycle_bound_lsb = bound
        self.measured.limit_cycle_dbfs = (
            None if cycles.amplitude_lsb is None else decibels(cycles.amplitude_lsb) + lsb_db
        )
        self.measured.limit_cycle_bound_dbfs = None if bound is None else decibels(bound) + lsb_db
        self.measured.limit_cycle_period = cycles.period
        if cycles.witness and cycles.verdict is Verdict.FOUND:
            self.witnesses[Fault.LIMIT_CYCLE] = cycles.witness

    def settle_cycle_ceiling(self, ceiling_dbfs: float) -> bool:
        """In place of `add_cycles`, where the plain bound is under a ceiling or a stuck output is over it."""
        measured, realization = self.measured, self.realization
        if not realization or measured.floating or not self.settings.proofs:
            return False
        if not (bound := PeriodicBounds(realization).output(0)):
            return False
        lsb_db = -realization.output_frac_bits * decibels(2)
        if decibels(bound) + lsb_db > ceiling_dbfs:
            if decibels(stuck := stuck_output(realization)) + lsb_db <= ceiling_dbfs:
                return False
            measured.limit_cycle_lsb, measured.limit_cycle_dbfs = stuck, decibels(stuck) + lsb_db
        measured.limit_cycle_bound_lsb, measured.limit_cycle_bound_dbfs = bound, decibels(bound) + lsb_db
        return True

    def tighten_cycle_bound(self, ceiling_dbfs: float | None) -> None:
        """After a quick `add_cycles`, settle a ceiling as the thorough one would."""
        measured, realization = self.measured, self.realization
        found, bound = measured.limit_cycle_dbfs, measured.limit_cycle_bound_dbfs
        if not realization or measured.floating or ceiling_dbfs is None or bound is None:
            return
        if bound > ceiling_dbfs and not (found is not None and found > ceiling_dbfs):
            lsb_db = -realization.output_frac_bits * decibels(2)
            tighter = bound_for_ceiling(realization, 10 ** ((ceiling_dbfs - lsb_db) / 20))
            if tighter is not None and decibels(tighter) + lsb_db < bound:
                measured.limit_cycle_bound_lsb = tighter
                measured.limit_cycle_bound_dbfs = decibels(tighter) + lsb_db

    def add_oscillations(self) -> None:
        if self.realization and self.realization.arithmetic.is_fixed and self.settings.proofs:
            result = overflow_oscillations(self.realization, thorough=self.settings.thorough)
            self.measured.overflow_oscillation = result.verdict
            if result.witness:
                self.witnesses[Fault.OVERFLOW_OSCILLATION] = result.witness

    def add_constant_input(self) -> None:
        if self.realization and self.settings.proofs:
            result = constant_input(self.realization, thorough=self.settings.thorough)
            self.measured.dead_zone_lsb, self.measured.float_stick = result.dead_zone_lsb, result.float_stick
            self.measured.settle_error_lsb = result.settle_error_lsb
            self.measured.settle_bound_lsb = result.settle_bound_lsb

    def add_dead_zone_bound(self) -> None:
        """After `add_constant_input`."""
        if self.realization and (settles := self.measured.settle_bound_lsb) is not None:
            self.measured.dead_zone_bound_lsb = dead_zone_bound(self.realization, settles)

    @property
    def free_of_overflow(self) -> bool:
        """And of clipping at the output."""
        return self.measured.overflow is Verdict.ABSENT and self.measured.output_clipping in (
            None,
            Verdict.ABSENT,
        )

    @property
    def attained_dbfs(self) -> float | None:
        """By the witness of the error bound."""
        return decibels(self.witnesses[Fault.ERROR].error) if Fault.ERROR in self.witnesses else None

    def add_error_bounds(self) -> None:
        """After the overflow verdict."""
        if not (self.realization and self.free_of_overflow) or self.started is not self.realization:
            return
        self.roundoff = roundoff_span(self.realization)
        if self.roundoff and self.ideal.stable:
            self.coefficient_error = coefficient_span(self.realization, self.ideal.transfers)
        if self.roundoff:
            self.measured.roundoff_bound_dbfs = self.roundoff.dbfs
        if self.roundoff and self.coefficient_error:
            self.measured.error_bound_dbfs = self.roundoff.plus(self.coefficient_error).dbfs

    @lazy
    def bench(self) -> Bench | None:
        """After `add_coefficients`. None where the filter has no steady response to a tone."""
        if self.measured.response_error_db is None or self.measured.silent:
            return None
        return bench_for(self.case.filter, self.settings, self.case.arithmetic.input_peak)

    def add_reading(self, realization: Realization, reading: Reading | None) -> None:
        self.reading, measured, output = reading, self.measured, realization.output
        if measured.integrates and realization.arithmetic.is_fixed:
            measured.drift_lsb = drift_lsb(realization)
        if reading:
            measured.sinad_db, measured.sinad_f_norm = reading.sinad_db, reading.f_norm
            if output and not measured.integrates:
                measured.dc_offset_lsb = math.ldexp(abs(reading.offset), output.frac_bits)

    @lazy
    def stimulus(self) -> Stimulus:
        settings = self.settings
        # The filter as given, so that every arrangement of it hears the same tones.
        given = ideal_response(intended(self.case.filter).sections)
        return settings.recording or passband_tones(given, self.case.arithmetic.input_peak, settings.samples)

    def add_simulation(self, realization: Realization, result: Measurement) -> None:
        stimulus, fixed = self.stimulus, realization.arithmetic.is_fixed
        self.measured.samples = stimulus.samples if isinstance(stimulus, Tones) else len(stimulus.values)
        if fixed:
            self.measured.overflow_count = result.overflow_count
        if 0 < result.signal_power < math.inf and math.isfinite(result.error_power):
            self.measured.signal_dbfs = decibels(result.signal_power) / 2
            self.measured.snr_db = (decibels(result.signal_power) - decibels(result.error_power)) / 2
            if (alone := self.coefficient_snr()) is not None:
                self.measured.coefficient_error_dbfs = self.measured.signal_dbfs - alone
            if not result.error_power:
                self.reasons.append("the output equals the ideal one exactly, so the SNR is infinite")
        if linear_model(realization).stable:
            self.measured.noise_dbfs = decibels(result.noise_power) / 2
            predicted = None
            if fixed:
                predicted = predicted_fixed_noise(realization)
            elif isinstance(stimulus, Tones):
                predicted = predicted_float_noise(realization, stimulus)
            self.measured.predicted_noise_dbfs = None if predicted is None else decibels(predicted) / 2
