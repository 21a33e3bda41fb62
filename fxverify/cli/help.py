"""`--help` explains the everyday options and only names the rest. `--help-all` explains every one."""

import shutil
import textwrap
from collections.abc import Iterator
from typing import Any

import typer
from typer.core import TyperCommand

from fxverify.cli.options import PlainValues

EVERYDAY = {
    "The filter": ("fs", "array", "function", "intended"),
    "How it is built": ("form", "format", "widths", "target", "scaling", "rounding", "input_peak"),
    "Where it runs": ("input_format", "output_format", "cpu"),
    "What it must meet": ("min_sinad", "max_error", "mask", "no_limit_cycle"),
}
_EXAMPLES = {
    "choose": (
        "lowpass:f0=100,fs=8000 --min-sinad 70",
        "highpass:f0=40,fs=48000 --cpu cortex-m4 --input-format q15 --output-format q15 --min-sinad 85",
        "spec:fpass=1000,fstop=1500,ripple_db=0.5,stop_db=60,fs=16000",
    ),
    "check": (
        "lowpass:f0=100,fs=8000 --form df1 --format q31 --scaling l1 --min-sinad 90",
        "coefficients.c --fs 48000 --intended lowpass:f0=1000",
        "filter.c --function biquad",
    ),
    "sweep": ("", "cases/first-sweep.toml --out reports/first"),
    "report": ("reports/results.csv",),
    "run": ("lowpass:f0=1000,fs=48000 --format q31 --input in.wav --output out.wav",),
    "export": ("lowpass:f0=1000,fs=48000 --format q31 --scaling l1 --out firmware --name lowpass",),
    "compare": ("coefficients.c --input in.csv --capture device.csv --raw",),
    "replay": ("found/overflow.json",),
}
_BUILD_THEIR_OWN_CODE = ("choose", "export")  # they take --function only to say what to give instead
_OWN = "This command"
_WIDEST, _FLAG_COLUMN = 110, 26


class Command(PlainValues, TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if "--help-all" in args:
            print(help_text(ctx, everything=True))
            raise typer.Exit
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        print(help_text(ctx, everything=False))


def help_text(context: Any, *, everything: bool) -> str:
    width = max(min(shutil.get_terminal_size().columns, _WIDEST), 60)
    command = context.command
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = {each.name: each for each in command.params if each not in arguments and not each.hidden}
    usage = " ".join(["Usage:", context.command_path, *(each.metavar for each in arguments), "[OPTIONS]"])
    lines = [usage, "", *textwrap.wrap(" ".join(command.help.split()), width), ""]
    lines += [line for each in arguments for line in _entry(each.metavar, each.help, width)]
    lines += [
        "",
        "Examples",
        *(f"  fxverify {command.name} {words}".rstrip() for words in _EXAMPLES[command.name]),
    ]

    panels: dict[str, list[Any]] = {_OWN: []}
    if not everything:
        usable = options.keys() - ({"function"} if command.name in _BUILD_THEIR_OWN_CODE else set())
        panels = {title: [options.pop(n) for n in names if n in usable] for title, names in EVERYDAY.items()}
    for each in options.values():
        panels.setdefault(each.rich_help_panel or _OWN, []).append(each)
    named: list[str] = []
    for title, members in panels.items():
        if everything or title == _OWN or title in EVERYDAY:
            entries = [line for each in members for line in _entry(_spelling(each), each.help, width)]
            lines += ["", title, *entries] if entries else []
        else:
            named += _entry(title, " ".join(each.opts[0] for each in members), width)
    return "\n".join([*lines, *(["", "More options, which --help-all explains", *named] if named else [])])


def _spelling(option: Any) -> str:
    return f"{', '.join(option.opts)} {option.metavar or option.name.upper()}".rstrip()


def _entry(term: str, text: str, width: int) -> Iterator[str]:
    lead, indent = f"  {term}  ".ljust(_FLAG_COLUMN), " " * _FLAG_COLUMN
    if len(lead) > _FLAG_COLUMN:
        yield lead.rstrip()
        lead = indent
    yield from textwrap.wrap(
        text, width, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )
