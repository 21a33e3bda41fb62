"""The modes of a quantizer, and the processors, by the names that users type."""

from enum import StrEnum


class Rounding(StrEnum):
    NEAREST = "nearest"
    FLOOR = "floor"
    CEIL = "ceil"
    TOWARD_ZERO = "toward-zero"
    NEAREST_AWAY = "nearest-away"
    NEAREST_EVEN = "nearest-even"


class Overflow(StrEnum):
    SATURATE = "saturate"
    WRAP = "wrap"


class Scaling(StrEnum):
    NONE = "none"
    L1 = "l1"
    LINF = "linf"
    L2 = "l2"


class Cpu(StrEnum):
    CORTEX_M0 = "cortex-m0"
    CORTEX_M3 = "cortex-m3"
    CORTEX_M4 = "cortex-m4"
    CORTEX_M4F = "cortex-m4f"
    CORTEX_M7 = "cortex-m7"
    RV32IMC = "rv32imc"
