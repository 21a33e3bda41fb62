"""A comparison with a device's capture, in plain words."""

from typing import Any

from fxverify.ground.shell import shell_line
from fxverify.ground.wording import counted
from fxverify.jobs.compare import CaptureResult
from fxverify.options.flags import flags


def capture_text(result: CaptureResult) -> str:
    lines = []
    if result.input_length != result.capture_length:
        lines.append(
            f"The input has {counted(result.input_length, 'sample')} and the capture "
            f"{result.capture_length:,}, so only the first {result.compared:,} are compared."
        )
    if not (first := result.first_difference):
        caveat = " With the lengths unequal, that is not called a match." if lines else ""
        return "\n".join([*lines, f"Every bit of {counted(result.compared, 'sample')} matches.{caveat}"])
    lines.append(
        f"Sample {first.sample:,} (counting from 0) is the first that differs: expected {first.expected}, "
        f"captured {first.captured}. {result.differing:,} of {result.compared:,} differ."
    )
    for number, explanation in enumerate(result.explanations):
        changes = " and ".join(_change(name, value) for name, value in explanation.changes)
        lines.append(
            f"It also matches with {changes}" if number else f"The whole capture matches with {changes}"
        )
    if not result.explanations:
        cut_short = "" if result.search_complete else " (the search reached its budget)"
        lines.append(
            f"None of {result.tried:,} other modes, forms and targets explains it{cut_short}. "
            "Check the coefficients, and that the device starts from zero state."
        )
    return "\n".join(lines)


def _change(name: str, value: Any) -> str:
    if name == "latency":
        return f"the capture {abs(value)} sample{'s' * (abs(value) != 1)} {'late' if value > 0 else 'early'}"
    if name == "init_post_shift":
        return f"a postShift of {value} in the init call"
    return shell_line(flags({name: value})) or f"no --{name.replace('_', '-')}"
