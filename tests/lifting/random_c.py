"""Seeded random filters in C, with the casts, shifts and tests of firmware, sound or not."""

import random

_TYPES = ["int8_t", "int16_t", "int16_t", "int32_t", "int32_t", "int64_t"]
_UNSIGNED = ["uint8_t", "uint16_t", "uint32_t"]


def rounding(rng, value, bits):
    size, half = 1 << bits, 1 << bits - 1
    return rng.choice(
        [
            f"({value} >> {bits})",
            f"(({value} + {half}) >> {bits})",
            f"(({value} + {rng.randrange(size)}) >> {bits})",
            f"((({value} >> {bits - 1}) + 1) >> 1)",
            f"({value} / {size})",
            f"({value} / {size + rng.randrange(1, size)})",
            f"(-(-{value} >> {bits}))",
            f"({value} < 0 ? -(-{value} >> {bits}) : {value} >> {bits})",
            f"(({value} + {half} - ({value} < 0)) >> {bits})",
            f"(({value} + {half - 1} + ({value} >> {bits} & 1)) >> {bits})",
            f"(({value} >> {bits}) + (({value} & {size - 1}) >= {half}))",
        ]
    )


def _limited(rng, value):
    high = rng.choice([127, 32767, rng.randrange(1, 40000)])
    low, near = rng.choice([-high - 1, -high, 0]), rng.choice([0, 0, 0, 1, -1, 2])
    return rng.choice(
        [
            f"{value} > {high + near} ? {high} : {value} < {low} ? {low} : {value}",
            f"{value} <= {low} ? {low} : {value} >= {high} ? {high} : {value}",
            f"{value} > {high} ? {high} : {value}",
            f"(int16_t){value} == {value} ? {value} : {value} < 0 ? -32768 : 32767",
            f"({rng.choice(_TYPES + _UNSIGNED)}){value}",
            f"{value} == {rng.randrange(-9, 9)} ? {rng.randrange(-9, 9)} : {value}",
            f"{value} & {rng.choice(['~3', '0xFFF', '-256'])}",
            value,
            value,
        ]
    )


def random_filter(seed):
    """The source of `f`, of one to three sections."""
    rng = random.Random(seed)
    sample = rng.choice(["int8_t", "int16_t", "int16_t", "int16_t", "int32_t", "uint8_t", "uint16_t"])
    statics, lines, value = [], [], "x"
    if sample[0] == "u" and rng.random() < 0.5:
        lines, value = [f"int32_t centred = x - {1 << int(sample[4:-2]) - 1};"], "centred"
    for k in range(rng.choice([1, 1, 2, 3])):
        kept, bits = rng.choice(_TYPES[:-1]), rng.randrange(2, 15)
        total = rng.choice(["int32_t", "int32_t", "int64_t"])
        start = rng.choice([0, 0, 0, rng.randrange(-99, 99)])
        statics.append(f"static {kept} x{k}_1, y{k}_1 = {start}, y{k}_2; static int32_t rest{k};")
        cast = rng.choice(["", f"({total})", "(uint32_t)" * (total == "int32_t")])
        operands = [value, f"y{k}_1", *rng.sample([f"x{k}_1", f"y{k}_2"], rng.randrange(3))]
        terms = [f"{cast}{name} * {rng.randrange(-1 << bits, 1 << bits) // 2 or 1}" for name in operands]
        feeds_back = rng.random() < 0.25
        lines.append(f"{total} sum{k} = {' + '.join(terms + [f'rest{k}'] * feeds_back)};")
        lines.append(
            f"{total} v{k} = {rng.choice(['', '', f'y{k}_1 / 2 + '])}{rounding(rng, f'sum{k}', bits)};"
        )
        lines.append(f"{kept} y{k} = {_limited(rng, f'v{k}')};")
        rests = [f"sum{k} & {(1 << bits) - 1}", f"sum{k} - y{k} * {1 << bits}", f"sum{k} % {1 << bits}"]
        lines.append(f"rest{k} = {rng.choice(rests)}; x{k}_1 = {value}; y{k}_2 = y{k}_1; y{k}_1 = y{k};")
        value = f"y{k}"
    result = rng.choice([sample, "int16_t", "int32_t"])
    return "\n".join([*statics, f"{result} f({sample} x) {{", *lines, f"return {value};", "}", ""])


def small_filter(seed):
    """Two words of 8 bits are its whole state. LIMIT is left for the build to define."""
    rng = random.Random(seed)
    bits = rng.randrange(2, 7)
    size = 1 << bits
    if rng.random() < 0.4:
        value = "y1 + " + rounding(rng, f"({rng.choice(['x', 'x', '2 * x', '-x'])} - y1)", bits)
    else:
        a2 = rng.randrange(-size + 1, size // 2)
        a1 = rng.randrange(-(size - a2) + 1, size - a2) // rng.choice([1, 2])
        value = rounding(rng, f"({rng.randrange(1, size // 2 + 1)} * x + {a1} * y1 + {a2} * y2)", bits)
    high = rng.choice([127, 127, 100])
    limit = rng.choice(["WRAP(v)", f"CLAMP(v, {rng.choice([-high, -high - 1])}, {high})"])
    return f"""
#ifndef NOTE
#define NOTE(overflows) 0
#endif
#define WRAP(v) (NOTE(v != (int8_t)v), (int8_t)v)
#define CLAMP(v, low, high) (NOTE(v < low || v > high), v < low ? low : v > high ? high : v)
static int8_t y1 = {rng.choice([0, 0, 0, rng.randrange(-100, 100)])}, y2;
int8_t f(int8_t x) {{ int v = {value}; y2 = y1; return y1 = {limit}; }}
"""
