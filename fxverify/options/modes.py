"""The modes of a quantizer, by the names that users type."""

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
