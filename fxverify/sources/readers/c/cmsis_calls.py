"""What C source says about a CMSIS-DSP coefficient array: its start, length, postShift and kernel."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from tree_sitter import Node

from fxverify.sources.readers.c.constants import text_of
from fxverify.sources.readers.c.objects import Path, line_of
from fxverify.sources.readers.c.source import CSource, Located
from fxverify.sources.readers.selection import flat_offset
from fxverify.sources.readers.variables import Variable

_SETUP = re.compile(r"arm_(?P<kernel>(?:biquad|fir|iir|lms)\w*?)_(?:init|inst?|instance)_(?P<word>[qf]\d+)")
# The arguments of an init call after the instance, and the members of an instance, in their order.
_ARGUMENTS = {
    "biquad": ("count", "pCoeffs", "pState", "postShift"),
    "fir_decimate": ("count", "", "pCoeffs"),
    "fir_interpolate": ("", "count", "pCoeffs"),
}
_MEMBERS = {"biquad": ("count", "pState", "pCoeffs", "postShift"), "fir": ("count", "pState", "pCoeffs")}
# Kernels whose coefficients are not b and a.
_OTHER_STRUCTURES = ("lattice", "sparse", "lms")
# Kernels that take the usual coefficients, but whose arithmetic no target has.
_VARIANTS = {
    "stereo": "the two-channel kernel",
    "mve": "the Helium kernel, which works from coefficients of its own making",
    "f16": "a kernel in half precision (float16)",
}


@dataclass(frozen=True)
class Use:
    """An init call or an instance. A number is None if the file does not settle it."""

    setup: str  # the function or the type
    table: Variable | None
    pointer: str  # as written
    offset: int | None
    count: int | None  # of stages or taps
    post_shift: int | None
    target: str | None
    line: int

    @property
    def is_biquad(self) -> bool:
        return "biquad" in self.setup

    @property
    def is_other_structure(self) -> bool:
        return any(word in self.setup for word in _OTHER_STRUCTURES)

    @property
    def variant(self) -> str | None:
        return next((what for word, what in _VARIANTS.items() if word in self.setup), None)


def find_uses(source: CSource) -> list[Use]:
    uses = []
    for setup, line, fields in _setups(source):
        if "pCoeffs" not in fields:
            continue
        whole, path = source.address(*fields["pCoeffs"])
        table = source.table(whole, path) if whole else None
        indexes = [key for key in path if isinstance(key, int)]
        offset = flat_offset(table, indexes) if table and None not in path else None
        count, shift = (
            fields[name].scope.whole(fields[name].node) if name in fields else None
            for name in ("count", "postShift")
        )
        pointer = " ".join(text_of(fields["pCoeffs"].node).replace("const ", "").split())
        uses.append(Use(setup, table, pointer, offset, count, shift, _target(setup, source.code), line))
    return uses


def kernel_target(word: str, code: str) -> str:
    """The target for "q15" or "q31" coefficients: the fast and the plain kernels share an init call."""
    if word == "q31" and "df1_32x64" in code and not re.search(r"df1_(fast_|init_)?q31", code):
        return "cmsis-32x64-q31"
    return f"cmsis-fast-{word}" if re.search(rf"df1_fast_{word}\s*\(", code) else f"cmsis-{word}"


def _setups(source: CSource) -> Iterator[tuple[str, int, dict[str, Located]]]:
    for node, scope in source.calls:
        arguments: list[Node] = node.named_children[-1].named_children[1:]
        if found := _SETUP.fullmatch(text_of(node.child_by_field_name("function"))):
            names = _ARGUMENTS.get(found["kernel"], _ARGUMENTS["biquad"])
            fields = {name: Located(each, scope) for name, each in zip(names, arguments, strict=False)}
            yield found[0], line_of(node), fields
    for whole in source.objects:
        setup = text_of(whole.specifier)
        if not (found := _SETUP.fullmatch(setup)):
            continue
        names = _MEMBERS.get(found["kernel"].replace("_cas", " ").split()[0], ())
        instances: dict[Path, dict[str, Located]] = {}
        for path, writes in whole.elements.items():
            key = path[-1] if path else None
            name = names[key] if isinstance(key, int) and key < len(names) else str(key)
            if writes[-1].value:
                name = "count" if name in ("numStages", "numTaps") else name
                instances.setdefault(path[:-1], {})[name] = Located(writes[-1].value, writes[-1].scope)
        for fields in instances.values():
            yield setup, whole.line, fields


def _target(setup: str, code: str) -> str | None:
    word = setup.rpartition("_")[2]
    if "biquad" not in setup or any(variant in setup for variant in _VARIANTS) or word == "f64":
        return None
    if "32x64" in setup:
        return "cmsis-32x64-q31"
    if word in ("q15", "q31"):
        return kernel_target(word, code)
    return "cmsis-df2t-f32" if "df2T" in setup else "cmsis-f32"
