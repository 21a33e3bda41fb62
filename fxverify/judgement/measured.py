"""What can be measured of a case. Each field is a column too, unless it is marked as internal."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fxverify.judgement.verdict import Verdict


def _internal(default: Any = None) -> Any:
    return field(default=default, metadata={"column": False})


class Accumulator(NamedTuple):
    bits: int  # of the exact sum and of every partial sum
    name: str
    c_type: str  # it has room for the rounding constant too


@dataclass(slots=True)
class Measures:
    """None is "not measured". Infinities are kept here, though a row shows them as empty."""

    floating: bool = _internal(False)
    integrates: bool = _internal(False)  # the ideal filter has a pole at DC
    tone_dbfs: float | None = _internal()
    # Coefficients
    stable: bool | None = None
    silent: bool | None = None
    margin: float | None = _internal()  # 1 less the largest pole radius
    pole_radius: float | None = None
    pole_drift: float | None = None
    pole_drift_hz: float | None = None
    pole_drift_q: float | None = None
    pole_re: float | None = None
    pole_im: float | None = None
    ideal_pole_re: float | None = None
    ideal_pole_im: float | None = None
    sensitivity: float | None = None
    sensitivity_by_coefficient: dict[str, float] | None = None
    pole_sensitivity: float | None = None
    response_error_db: float | None = None
    response_error_signed_db: float | None = _internal()
    response_error_f_norm: float | None = None
    response_error_abs: float | None = None
    dc_gain_error_db: float | None = None
    depth_db: float | None = None
    discretization_error_db: float | None = None
    discretization_error_abs: float | None = None
    mask_violation: Verdict | None = None
    mask_margin_db: float | None = None
    mask_f_norm: float | None = None
    # Overflow
    peak_gain_bound: float | None = None
    guard_bits: int | None = None
    safe_input_peak: float | None = None
    overflow: Verdict | None = None
    overflow_section: int | None = None
    overflow_signal: str | None = None
    overflow_count: int | None = None
    output_clipping: Verdict | None = None
    # Zero and constant input
    limit_cycle: Verdict | None = None
    limit_cycle_lsb: int | None = None
    limit_cycle_bound_lsb: int | None = None
    limit_cycle_dbfs: float | None = None
    limit_cycle_bound_dbfs: float | None = None
    limit_cycle_period: int | None = None
    overflow_oscillation: Verdict | None = None
    dead_zone_lsb: int | None = None
    dead_zone_bound_lsb: int | None = _internal()
    settle_error_lsb: float | None = None
    settle_bound_lsb: float | None = None
    float_stick: float | None = None
    # Noise
    snr_db: float | None = None
    signal_dbfs: float | None = None
    coefficient_error_dbfs: float | None = None
    noise_dbfs: float | None = None
    predicted_noise_dbfs: float | None = None
    samples: int | None = None
    # On the bench
    sinad_db: float | None = None
    sinad_f_norm: float | None = None
    dc_offset_lsb: float | None = None
    drift_lsb: float | None = None
    # For every input
    roundoff_bound_dbfs: float | None = None
    error_bound_dbfs: float | None = None
    # Cost
    stored_bits: int | None = None
    multiplies: int | None = None
    accumulator_bits_needed: int | None = None
    output_frac_bits: int | None = None
    # Cost on a processor
    instructions: float | None = None
    instructions_measured: bool | None = None
    code_bytes: int | None = None
    ram_bytes: int | None = None
    stack_bytes: int | None = _internal()
    compiler: str | None = _internal()
