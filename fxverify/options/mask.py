"""A mask: limits on the gain over bands of frequency."""

import itertools
import math
import numbers
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from fxverify.ground.errors import InputError
from fxverify.options.declaration import Kind

MAX_BANDS, MAX_DB = 256, 1000
_EXAMPLES = "such as 0:1000:-0.5:0 or 1500:8000::-60"


class Band(NamedTuple):
    """Edges included, in hertz if the filter has a sample rate. None is no limit."""

    low: float
    high: float | None
    min_db: float | None
    max_db: float | None

    def __str__(self) -> str:
        return ":".join("" if value is None else repr(value).removesuffix(".0") for value in self)


Mask = tuple[Band, ...]


class Bound(NamedTuple):
    """One limit of one band. The edges are in cycles a sample, and each number is the decimal as written."""

    low: Fraction
    high: Fraction
    db: Fraction
    is_upper: bool


def as_mask(value: Any) -> Mask:
    """From one band or a list of them, each `LOW:HIGH:MIN_DB:MAX_DB` or four numbers."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or (isinstance(value, list | tuple) and not value):
        return ()
    is_list = isinstance(value, list | tuple) and not isinstance(value[0], numbers.Real)
    entries = [
        part
        for entry in (value if is_list else [value])
        for part in (entry.replace(",", " ").split() if _holds_several(entry) else [entry])
    ]
    if len(entries) > MAX_BANDS:
        raise InputError(f"The mask has {len(entries):,} bands; the limit is {MAX_BANDS}. Merge some.")
    mask = tuple(dict.fromkeys(map(_band, entries)))
    for one, other in itertools.product(mask, repeat=2):
        overlap = max(one.low, other.low) <= min(_top(one), _top(other))
        if overlap and one.min_db is not None and other.max_db is not None and one.min_db > other.max_db:
            if one is other:
                raise InputError(
                    f"The mask {one} contradicts itself: its least gain is above its greatest. "
                    f"The order is LOW:HIGH:MIN_DB:MAX_DB, {_EXAMPLES}."
                )
            raise InputError(
                f"The mask contradicts itself at {max(one.low, other.low):g}: {one} asks for at least "
                f"{one.min_db:g} dB there, and {other} for at most {other.max_db:g} dB. Edges belong to "
                "their bands, so leave a gap for the transition."
            )
    return mask


MASK = Kind(str, "LOW:HIGH:MIN_DB:MAX_DB", lambda name, value: as_mask(value) or None, repeats=True)


def _holds_several(entry: object) -> bool:
    return isinstance(entry, str) and entry.count(":") > 3 and entry.count(":") % 3 == 0


def _top(band: Band) -> float:
    return math.inf if band.high is None else band.high


def _band(entry: Any) -> Band:
    parts = entry.replace("\N{MINUS SIGN}", "-").split(":") if isinstance(entry, str) else entry
    try:
        low, high, least, most = (None if p is None or not str(p).strip() else float(p) for p in parts)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"Cannot read the mask {entry!r:.80}. Write LOW:HIGH:MIN_DB:MAX_DB, {_EXAMPLES}."
        ) from None
    band = Band(
        low or 0.0,
        None if high == math.inf else high,
        None if least == -math.inf else least,
        None if most == math.inf else most,
    )
    if not (0 <= band.low <= _top(band) and band.low < math.inf):
        raise InputError(f"The mask {band} must run from a low frequency, 0 or more, to a high one.")
    if band.min_db is None and band.max_db is None:
        raise InputError(f"The mask {band} sets no limit. Give MIN_DB, MAX_DB or both, {_EXAMPLES}.")
    if not all(abs(db or 0) <= MAX_DB for db in band[2:]):
        raise InputError(f"The limits of the mask {band} must be from -{MAX_DB} to {MAX_DB} dB.")
    return band


def bounds(mask: Iterable[Band], fs: float | None) -> tuple[Bound, ...]:
    found = []
    rate = _as_written(fs or 1.0)
    for band in mask:
        if (edge := max(band.low, band.high or 0)) > (fs or 1.0) / 2:
            raise InputError(
                f"The mask {band} reaches {edge:g} Hz, above the Nyquist frequency of {fs / 2:g} Hz."
                if fs
                else f"The mask {band} reaches {edge:g}, above the Nyquist frequency of 0.5: without a "
                "sample rate, frequencies are fractions of it. If they are in Hz, add --fs."
            )
        low, high = (
            Fraction(1, 2) if f is None or f == (fs or 1.0) / 2 else _as_written(f) / rate for f in band[:2]
        )
        for db, is_upper in ((band.min_db, False), (band.max_db, True)):
            found += [] if db is None else [Bound(low, high, _as_written(db), is_upper)]
    return tuple(found)


def passbands(mask: Iterable[Band], fs: float | None) -> tuple[tuple[float, float], ...]:
    """The bands that have a least gain, in cycles a sample."""
    return tuple(sorted({(float(b.low), float(b.high)) for b in bounds(mask, fs) if not b.is_upper}))


def describe(band: Band, fs: float | None) -> str:
    """Such as `-0.5 to 0 dB from 0 to 1000 Hz`, with every digit."""
    low, high, least, most = str(band._replace(high=min(_top(band), (fs or 1.0) / 2))).split(":")
    gain = f"{least} to {most}" if least and most else f"at least {least}" if least else f"at most {most}"
    where = f"at {low}" if low == high else f"from {low} to {high}"
    return f"{gain} dB {where} {'Hz' if fs else 'of fs'}"


def _as_written(value: float) -> Fraction:
    return Fraction(repr(float(value)))
