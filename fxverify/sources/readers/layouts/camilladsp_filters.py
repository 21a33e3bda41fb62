"""CamillaDSP's types of filter, as sections. Its second-order ones are the Audio EQ Cookbook's."""

import math
from typing import Any

from fxverify.ground.errors import InputError, unknown_name
from fxverify.model.filter import MAX_SECTIONS, Section, sections_from_sos
from fxverify.sources.readers.layouts.bands import band, q_from_octaves, q_from_slope

_COOKBOOK = ("Lowpass", "Highpass", "Bandpass", "Notch", "Allpass", "Peaking", "Lowshelf", "Highshelf")
_Sections = tuple[Section, ...]


def sections_of(kind: str, parameters: dict[str, Any], fs: float | None) -> _Sections:
    from fxverify.sources.designs.convert import sections_from_ba

    shape = parameters.get("type")
    try:
        if kind == "DiffEq" or (kind, shape) == ("Conv", "Values"):
            b, a = (parameters.get("values") or parameters.get("b") or [1], parameters.get("a") or [1])
            # CamillaDSP takes a[0] for 1, whatever it is.
            return sections_from_ba([*map(float, b)], [1.0, *map(float, a[1:])])[0]
        if kind == "Conv":
            raise InputError("its taps are in another file. Give that file itself.")
        if kind not in ("Biquad", "BiquadCombo"):
            raise unknown_name("type", kind, ("Biquad", "BiquadCombo", "Conv", "DiffEq", "Gain"))
        if shape == "Free":
            b0, b1, b2, a1, a2 = (float(parameters[name]) for name in ("b0", "b1", "b2", "a1", "a2"))
            return sections_from_sos([b0, b1, b2, 1, a1, a2])
        if fs is None:
            raise InputError(
                "it has frequencies in hertz, but the file has no samplerate. Give it with --fs."
            )
        values = {key: each for key, each in parameters.items() if key != "type" and each is not None}
        numbers = {key: float(each) for key, each in values.items() if key != "gains"}
        if kind == "Biquad":
            return _biquad(str(shape), numbers, fs)
        return _combination(str(shape), numbers, [*map(float, values.get("gains", ()))], fs)
    except KeyError as error:
        raise InputError(f"a {shape} needs {error}.") from None
    except InputError:
        raise
    except (ArithmeticError, TypeError, ValueError):
        raise InputError("one of its parameters is not a number, or is out of range.") from None


def _biquad(shape: str, given: dict[str, float], fs: float) -> _Sections:
    if shape == "LinkwitzTransform":
        middle = (given["freq_act"] + given["freq_target"]) / 2
        warp = math.tan(math.pi * middle / fs) / middle
        actual, target = (
            _tustin(given[f"freq_{end}"] * warp, given[f"q_{end}"]) for end in ("act", "target")
        )
        return sections_from_sos([*actual, *target])
    if shape == "GeneralNotch":
        zero, pole = (math.tan(math.pi * given[name] / fs) for name in ("freq_z", "freq_p"))
        gain = (pole / zero) ** 2 if given.get("normalize_at_dc") else 1.0
        return sections_from_sos([*(gain * v for v in _tustin(zero, math.inf)), *_tustin(pole, given["q_p"])])
    f0 = given["freq"]
    if shape in ("LowpassFO", "HighpassFO"):
        return band(shape.lower().replace("fo", "1"), fs, f0=f0)
    if shape in ("AllpassFO", "LowshelfFO", "HighshelfFO"):
        w, level = math.tan(math.pi * f0 / fs), 10 ** (given.get("gain", 0) / 40)
        # (b s + c w) / (d s + e w), with s = (z - 1) / (z + 1)
        b, c, d, e = {"A": (-1, 1, 1, 1), "L": (level, level**2, level, 1), "H": (level**2, level, 1, level)}[
            shape[0]
        ]
        return sections_from_sos([c * w + b, c * w - b, 0, e * w + d, e * w - d, 0])
    if shape not in _COOKBOOK:
        raise InputError(f"a Biquad of type {shape} is not known.")
    level_db = {"gain_db": given["gain"]} if shape in _COOKBOOK[5:] else {}
    if "bandwidth" in given:
        return band(shape.lower(), fs, f0=f0, q=q_from_octaves(given["bandwidth"], f0, fs), **level_db)
    q = q_from_slope(given["slope"] / 12, given["gain"]) if "slope" in given else given["q"]
    return band(shape.lower(), fs, f0=f0, q=q, **level_db)


def _tustin(w: float, q: float) -> tuple[float, float, float]:
    """s^2 + s w / q + w^2, with s = (z - 1) / (z + 1)."""
    return 1 + w / q + w * w, 2 * (w * w - 1), 1 - w / q + w * w


def _combination(shape: str, given: dict[str, float], gains: list[float], fs: float) -> _Sections:
    bands: list[tuple[str, dict[str, float]]]
    if shape.startswith(("Butterworth", "LinkwitzRiley")):
        side, order = shape.removeprefix("Butterworth").removeprefix("LinkwitzRiley"), int(given["order"])
        if not 0 < order <= 2 * MAX_SECTIONS or (shape[0] == "L" and order % 2):
            raise ValueError(order)
        half = order if shape[0] == "B" else order // 2
        qs = [0.5 / math.sin(math.pi / half * (n + 0.5)) for n in range(half // 2)]
        qs = qs if shape[0] == "B" else qs * 2 + [0.5] * (half % 2)
        bands = [(side, {"freq": given["freq"], "q": q}) for q in qs]
        bands += [(f"{side}FO", {"freq": given["freq"]})] * (order % 2)
    elif shape == "Tilt":
        ends = (("Lowshelf", 110, -0.5), ("Highshelf", 3500, 0.5))
        bands = [(side, {"freq": f0, "q": 0.35, "gain": share * given["gain"]}) for side, f0, share in ends]
    elif shape == "FivePointPeq":
        sides = {"ls": "Lowshelf", "p1": "Peaking", "p2": "Peaking", "p3": "Peaking", "hs": "Highshelf"}
        bands = [
            (side, {"freq": given[f"f{end}"], "q": given[f"q{end}"], "gain": given[f"g{end}"]})
            for end, side in sides.items()
            if abs(given[f"q{end}"]) > 0.001
        ]
    elif shape == "GraphicEqualizer":
        low = given.get("freq_min", 20)
        octaves = math.log2(given.get("freq_max", 20000) / low) / len(gains)
        bands = [
            ("Peaking", {"freq": low * 2 ** ((n + 0.5) * octaves), "bandwidth": octaves, "gain": gain})
            for n, gain in enumerate(gains[: 4 * MAX_SECTIONS])
            if abs(gain) > 0.001
        ]
    else:
        raise InputError(f"a BiquadCombo of type {shape} is not known.")
    return tuple(section for side, each in bands for section in _biquad(side, each, fs))
