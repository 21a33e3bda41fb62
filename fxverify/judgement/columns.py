"""The columns of a result row. The DataFrame, the CSV and JSON all use these names, in this order."""

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, get_args, get_origin

from fxverify.judgement.measured import Measures
from fxverify.options.commands import BuildOptions
from fxverify.options.declaration import declared
from fxverify.options.measuring import MeasuringOptions

Row = dict[str, Any]

# The columns of the first release keep their places, for programs that count cells. Later ones follow.
_PLACES = """
    filter f0_norm form format scaling passed failures reason stable silent pole_radius pole_drift
    pole_drift_hz pole_drift_q pole_re pole_im ideal_pole_re ideal_pole_im sensitivity
    sensitivity_by_coefficient pole_sensitivity response_error_db response_error_f_norm
    response_error_abs dc_gain_error_db depth_db discretization_error_db discretization_error_abs
    peak_gain_bound guard_bits safe_input_peak overflow overflow_section overflow_signal overflow_count
    limit_cycle limit_cycle_lsb limit_cycle_bound_lsb limit_cycle_dbfs limit_cycle_bound_dbfs
    limit_cycle_period overflow_oscillation dead_zone_lsb settle_error_lsb settle_bound_lsb float_stick
    snr_db signal_dbfs noise_dbfs predicted_noise_dbfs samples bits stored_bits multiplies
    accumulator_bits_needed output_frac_bits source reading fs f0_hz q order gain_db method sections
    arrangement target post_shift rounding overflow_mode input_peak wide_states accumulator_bits
    round_products product_frac_bits coefficient_bits coefficient_frac_bits separate_numerator fma
    requirements
"""
_ABOUT_THE_CASE: dict[str, type] = {
    **dict.fromkeys(("filter", "source", "method", "failures", "reason", "requirements"), str),
    **dict.fromkeys(("f0_norm", "fs", "f0_hz", "q", "gain_db"), float),
    **dict.fromkeys(("order", "sections", "bits"), int),
    **dict.fromkeys(("reading", "conditions"), dict),
    "passed": bool,
}


def _cell_type(kind: Any) -> type:
    kind = get_origin(kind) or kind
    return kind if kind in (bool, int, float, dict) else str


MEASURE_COLUMNS = {
    each.name: _cell_type(get_args(each.type)[0])
    for each in fields(Measures)
    if each.metadata.get("column", True)
}
OPTION_COLUMNS = {
    each.column_name: each
    for each in (*declared(BuildOptions).values(), *declared(MeasuringOptions).values())
    if each.column_name
}
_TYPES = (
    MEASURE_COLUMNS
    | {name: _cell_type(each.kind.type) for name, each in OPTION_COLUMNS.items()}
    | _ABOUT_THE_CASE
)
COLUMNS: dict[str, type] = {name: _TYPES[name] for name in _PLACES.split()} | _TYPES
_EMPTY: Row = dict.fromkeys(COLUMNS)


def published(cells: Mapping[str, Any]) -> Row:
    """Every column, as a plain Python value. What is missing, infinite or past 64 bits is None."""
    row = _EMPTY.copy()
    for name, value in cells.items():
        if value is not None and (kind := COLUMNS.get(name)):
            if type(value) is not kind or kind is dict:
                value = kind(value)
            if kind is float:
                row[name] = value if -math.inf < value < math.inf else None
            elif kind is int:
                row[name] = value if -(2**63) < value < 2**63 else None
            elif value or kind is not str:
                row[name] = value
    return row
