"""The columns of a result row. The DataFrame, the CSV and JSON all use these names, in this order."""

import math
from collections.abc import Mapping
from typing import Any

Row = dict[str, Any]

COLUMNS: dict[str, type] = {
    # Which case
    "filter": str,
    "f0_norm": float,
    "form": str,
    "format": str,
    "scaling": str,
    "passed": bool,
    "failures": str,
    "reason": str,
    # Coefficients
    "stable": bool,
    "silent": bool,
    "pole_radius": float,
    "pole_drift": float,
    "pole_drift_hz": float,
    "pole_drift_q": float,
    "pole_re": float,
    "pole_im": float,
    "ideal_pole_re": float,
    "ideal_pole_im": float,
    "sensitivity": float,
    "sensitivity_by_coefficient": dict,
    "pole_sensitivity": float,
    "response_error_db": float,
    "response_error_f_norm": float,
    "response_error_abs": float,
    "dc_gain_error_db": float,
    "depth_db": float,
    "discretization_error_db": float,
    "discretization_error_abs": float,
    # Overflow
    "peak_gain_bound": float,
    "guard_bits": int,
    "safe_input_peak": float,
    "overflow": str,
    "overflow_section": int,
    "overflow_signal": str,
    "overflow_count": int,
    # Zero and constant input
    "limit_cycle": str,
    "limit_cycle_lsb": int,
    "limit_cycle_bound_lsb": int,
    "limit_cycle_dbfs": float,
    "limit_cycle_bound_dbfs": float,
    "limit_cycle_period": int,
    "overflow_oscillation": str,
    "dead_zone_lsb": int,
    "settle_error_lsb": float,
    "settle_bound_lsb": float,
    "float_stick": float,
    # Noise
    "snr_db": float,
    "signal_dbfs": float,
    "noise_dbfs": float,
    "predicted_noise_dbfs": float,
    "samples": int,
    # Cost
    "bits": int,
    "stored_bits": int,
    "multiplies": int,
    "accumulator_bits_needed": int,
    "output_frac_bits": int,
    # The rest of the case
    "source": str,
    "reading": dict,
    "fs": float,
    "f0_hz": float,
    "q": float,
    "order": int,
    "gain_db": float,
    "method": str,
    "sections": int,
    "arrangement": str,
    "target": str,
    "post_shift": int,
    "rounding": str,
    "overflow_mode": str,
    "input_peak": float,
    "wide_states": bool,
    "accumulator_bits": int,
    "round_products": bool,
    "product_frac_bits": int,
    "coefficient_bits": int,
    "coefficient_frac_bits": int,
    "separate_numerator": bool,
    "fma": bool,
    "requirements": str,
}


def published(measured: Mapping[str, Any]) -> Row:
    """Every column, as a plain Python value. What is missing, infinite or past 64 bits is None."""
    row: Row = {}
    for name, kind in COLUMNS.items():
        value = measured.get(name)
        if value is not None:
            value = kind(value)
            if (kind is float and not math.isfinite(value)) or (kind is int and abs(value) >= 2**63):
                value = None
        row[name] = None if kind is str and not value else value
    return row
