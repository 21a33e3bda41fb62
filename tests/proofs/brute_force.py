"""Every cycle with zero input, by stepping every state at once. Shares no code with the proofs."""

import math
from typing import NamedTuple

import numpy as np


class Truth(NamedTuple):
    amplitude: int | None  # of the largest limit cycle; None if there is none
    oscillates: bool


def rounded(value, shift, mode):
    real = value / 2.0**shift  # exact at these widths
    return {
        "nearest": lambda: np.floor(real + 0.5),
        "floor": lambda: np.floor(real),
        "ceil": lambda: np.ceil(real),
        "toward-zero": lambda: np.trunc(real),
        "nearest-away": lambda: np.sign(real) * np.floor(np.abs(real) + 0.5),
        "nearest-even": lambda: np.rint(real),
    }[mode]().astype(np.int64)


def limited(value, bits, mode, limits=None):
    low, high = limits or (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    return np.clip(value, low, high) if mode == "saturate" else (value - low) % (high - low + 1) + low


def truth(widths, step):
    """`step` takes an array for each state word, and gives the next ones, the output and an overflow flag."""
    shape = [2**bits for bits in widths]
    index = np.arange(math.prod(shape))
    state = [digit - size // 2 for digit, size in zip(np.unravel_index(index, shape), shape, strict=True)]
    after, output, overflowed = step(state)
    # A wide state that is out of reach may step out of its width. No cycle does, so send it to rest.
    inside = np.all([np.abs(2 * word + 1) < size for word, size in zip(after, shape, strict=True)], axis=0)
    digits = [np.where(inside, word, 0) + size // 2 for word, size in zip(after, shape, strict=True)]
    successor = np.ravel_multi_index(digits, shape)

    cyclic = index
    while len(image := np.flatnonzero(np.bincount(successor[cyclic]))) < len(cyclic):
        cyclic = image
    jump, tainted = (
        np.searchsorted(cyclic, successor[cyclic]),
        np.broadcast_to(overflowed, index.shape)[cyclic],
    )
    for _ in range(len(cyclic).bit_length()):
        tainted, jump = tainted | tainted[jump], jump[jump]
    clean = cyclic[~tainted & np.any([word[cyclic] != 0 for word in state], axis=0)]
    return Truth(int(np.abs(output[clean]).max()) if len(clean) else None, bool(tainted.any()))


def direct_form(form, b, a, point, bits, rounding, overflow):
    """From the difference equations, for integer coefficients with `point` fraction bits."""
    (b0, b1, b2), (a1, a2), one = b, a, 2**point

    def step(state):
        flags = []

        def q(total):
            wanted = rounded(total, point, rounding)
            flags.append(limited(wanted, bits, overflow) != wanted)
            return limited(wanted, bits, overflow)

        if form == "df1":
            x1, x2, y1, y2 = state
            y = q(b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2)
            after = 0 * x1, x1, y, y1
        elif form == "df2":
            w1, w2 = state
            w = q(-a1 * w1 - a2 * w2)
            y, after = q(b0 * w + b1 * w1 + b2 * w2), (w, w1)
        elif form == "tdf1":
            p1, p2, z1, z2 = state
            v = q(one * p1)
            y = q(b0 * v + one * z1)
            after = q(one * p2 - a1 * v), q(-a2 * v), q(one * z2 + b1 * v), q(b2 * v)
        else:
            s1, s2 = state
            y = q(one * s1)
            after = q(one * s2 - a1 * y), q(-a2 * y)
        return after, y, np.any(flags, axis=0)

    return truth([bits] * (2 if form.endswith("2") else 4), step)


def free_delays(realization):
    """The stage and node of each delay, but for those that only hold the zero input."""
    found = []
    for number, stage in enumerate(realization.stages):
        for delay in stage.graph.delays:
            source = delay
            while source in stage.graph.delays:
                source = stage.graph.nodes[source].terms[0].operand
            if number or source:
                found.append((number, delay))
    return found


def state_bits(realization):
    return [realization.stages[number].steps[delay].bits for number, delay in free_delays(realization)]


def is_exact_for(realization):
    """It rounds in float64, and wraps in int64."""
    steps = [step for stage in realization.stages for step in stage.steps]
    return all(max(step.sum_bits, step.shift, step.accumulator_bits or 0) < 50 for step in steps)


def any_structure(realization):
    """From the realization's own graph and integers."""
    free = free_delays(realization)

    def step(state):
        given, after = dict(zip(free, state, strict=True)), {}
        signal = zero = 0 * state[0]
        overflowed = zero != 0
        for number, stage in enumerate(realization.stages):
            nodes, left_over = stage.graph.nodes, {}
            values = [signal, *(given.get((number, delay), zero) for delay in stage.graph.delays)]
            for index in range(len(values), len(nodes)):
                node, numbers = nodes[index], stage.steps[index]
                if node.kind == "residue":
                    values.append(left_over[node.terms[0].operand])
                    continue
                exact = sum(
                    m * values[t.operand] for m, t in zip(numbers.multipliers, node.terms, strict=True)
                )
                held = limited(exact, numbers.accumulator_bits, "wrap") if numbers.accumulator_bits else exact
                wanted = rounded(held, numbers.shift, numbers.rounding)
                left_over[index] = held - wanted * 2**numbers.shift
                values.append(
                    limited(wanted, numbers.bits, numbers.overflow, numbers.limits)
                    if node.kind == "word"
                    else wanted
                )
                overflowed = overflowed | (held != exact) | ((values[-1] != wanted) & (not node.edge))
            after |= {(number, d): values[nodes[d].terms[0].operand] for d in stage.graph.delays}
            signal = values[stage.graph.output]
        return [after[place] for place in free], signal, overflowed

    return truth(state_bits(realization), step)
