"""A witness as a C program that calls the user's own function."""

import re
import textwrap
from pathlib import PurePath

from fxverify.firmware.rendering import render
from fxverify.ground.shell import shell_line
from fxverify.jobs.checking.check import Checked
from fxverify.jobs.checking.trials import Trial, trials_of
from fxverify.model.code import Code
from fxverify.model.filter import origin

_FAULTS = {
    "overflow": "an overflow",
    "output_clipping": "clipping",
    "limit_cycle": "a limit cycle",
    "overflow_oscillation": "an overflow oscillation",
}


def trial_files(result: Checked) -> dict[str, str]:
    """By file name. There are none unless the filter is a function in fixed point."""
    code = origin(result.assessment.case.filter).code
    if code is None:
        return {}
    suffix = ".cpp" if code.signature.is_cpp else ".c"
    return {
        (name := trial.fault + suffix): _text(trial, code, name) for trial in trials_of(result.assessment)
    }


def _text(trial: Trial, code: Code, name: str) -> str:
    build, signature = code.build, code.signature
    options = ["-I.", *(f"-I{folder}" for folder in build.includes), *(f"-D{text}" for text in build.defines)]
    if not trial.faulty:
        options += ["-fsanitize=signed-integer-overflow", "-fno-sanitize-recover"]
    others = [file for file in build.files if file != signature.file]
    command = shell_line(["c++" if signature.is_cpp else "cc", *options, name, *others, "-lm"])
    return render(
        "trial.c",
        "fxverify.presentation.c",
        trial=trial,
        signature=signature,
        function=build.function,
        init=build.init,
        included=PurePath(signature.file).as_posix(),
        what=_plain(f"{_FAULTS[trial.fault]} at {trial.site.place or trial.site.rounded_at}"),
        command=command.replace("*/", "* /"),
        runs=_rows([f"{{{_literal(value)},~{count}}}" for value, count in trial.runs]),
        faulty=_rows([*map(_literal, trial.faulty)]),
        total=sum(count for _, count in trial.runs),
        literal=_literal,
    )


def _literal(value: int) -> str:
    return f"({value + 1}~-~1)" if value == -(1 << 63) else f"{value}{'u' * (value >= 1 << 63)}"


def _rows(items: list[str]) -> str:
    return textwrap.fill(", ".join(items), 100, initial_indent="    ", subsequent_indent="    ").replace(
        "~", " "
    )


def _plain(text: str) -> str:
    """Safe in a comment and in a format string."""
    return re.sub(r"[^\w .:+-]", "_", text)
