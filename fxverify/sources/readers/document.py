"""A coefficient file with the user's flags. Each view of it is parsed once, when a layout asks."""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache

from fxverify.ground.errors import InputError
from fxverify.ground.lazy import lazy
from fxverify.model.realize.targets import Target
from fxverify.sources.readers.c.cmsis_calls import Use, find_uses
from fxverify.sources.readers.c.source import CSource, looks_like_c
from fxverify.sources.readers.c.usage import Evidence, Term, evidence_on, terms
from fxverify.sources.readers.containers.archives import is_mat, is_npz, read_mat, read_npz
from fxverify.sources.readers.containers.hex_words import Words, read_words
from fxverify.sources.readers.containers.json_text import read_json
from fxverify.sources.readers.containers.pasted import read_text_variables
from fxverify.sources.readers.containers.workbook import is_workbook, sheet_text
from fxverify.sources.readers.integers import in_units, stated_point
from fxverify.sources.readers.kernel_use import chosen_use, fits
from fxverify.sources.readers.npy import decode_npy, is_npy
from fxverify.sources.readers.numbers import Printed, is_number
from fxverify.sources.readers.parts import Parts, find_parts, sample_rate, vouched
from fxverify.sources.readers.selection import cut, selected_parts
from fxverify.sources.readers.text import decode, plain
from fxverify.sources.readers.variables import MAX_VALUES, Variable, from_array


@dataclass(frozen=True)
class Options:
    """The arguments of `load`, checked."""

    fs: float | None = None
    feedback_sign: str | None = None
    post_shift: int | None = None
    target: str | None = None  # only one of CMSIS-DSP
    array_of: Target | None = None  # a target of another library
    gain: tuple[float, ...] = ()
    layout: str | None = None
    array: str | None = None
    sections: int | None = None
    fields: str | None = None
    frac_bits: int | None = None
    gain_position: str | None = None
    define: tuple[str, ...] = ()


# The choices of a question are all read from one parse.
_parsed = lru_cache(maxsize=2)(CSource)


@dataclass(frozen=True)
class Document:
    data: bytes
    suffix: str = ""
    options: Options = Options()

    @lazy
    def is_binary(self) -> bool:
        return is_npy(self.data) or is_npz(self.data) or is_mat(self.data)

    @lazy
    def text(self) -> str:
        """Empty for a binary file. For a workbook, the cells of its sheet."""
        if self.sheet:
            return self.sheet[1]
        return "" if self.is_binary else plain(decode(self.data))

    @lazy
    def sheet(self) -> tuple[str, str] | None:
        return sheet_text(self.data, self.options.array) if is_workbook(self.data) else None

    @lazy
    def array(self) -> str | None:
        """What is left of --array once it has named a sheet."""
        wanted = self.options.array
        if wanted and self.sheet and wanted.lower().startswith(self.sheet[0].lower()):
            return wanted[len(self.sheet[0]) :] or None
        return wanted

    @lazy
    def c_source(self) -> CSource | None:
        """None unless the text is C. Other text may quote a line of it, so that takes more than one mark."""
        if not looks_like_c(self.text):
            return None
        try:
            source = _parsed(self.text, self.options.define)
        except InputError:
            if "{" in self.text or "#define" in self.text:
                raise
            return None
        is_code = source.functions or source.other_builds or "#define" in self.text or "arm_" in source.code
        return source if is_code or source.variables else None

    @lazy
    def words(self) -> Words | None:
        """The file's hexadecimal or binary words, in decimal."""
        return None if self.is_binary or self.c_source else read_words(self.text, self.suffix)

    @lazy
    def variables(self) -> list[Variable]:
        if is_npy(self.data):
            return [from_array("", decode_npy(self.data))]
        if self.is_binary:
            return read_npz(self.data) if is_npz(self.data) else read_mat(self.data)
        if self.c_source:
            return self.c_source.variables
        if len(re.findall(r"[0-9](?![0-9.eE])", self.text)) > 2 * MAX_VALUES:
            raise InputError(
                f"The file holds far more than the limit of {MAX_VALUES:,} numbers. Is it a signal?"
            )
        text = self.words.text if self.words else self.text
        if (from_json := read_json(text)) is not None:
            return from_json
        # With --fields, a list may wrap anywhere.
        lines = [re.findall(r"[^\s,;]+", line) for line in text.split("\n") if line.strip()]
        is_list = all(is_number(cell) for cells in lines for cell in cells) and len(set(map(len, lines))) > 1
        if self.options.fields and is_list and not re.search(r"\d,\d+[ \t;]+-?\d", text):
            return [Variable("", [[Printed(cell) for cells in lines for cell in cells]])]
        return read_text_variables(text)

    @property
    def everything(self) -> list[Variable]:
        """All that --array can name."""
        return self.c_source.everything if self.c_source else self.variables

    @lazy
    def use(self) -> Use | None:
        """How the file sets up a CMSIS-DSP kernel for this filter."""
        return (
            chosen_use(find_uses(self.c_source), self.array, self.options.target) if self.c_source else None
        )

    @lazy
    def unscaled(self) -> Parts:
        """The parts of the filter, with the numbers that the file has."""
        use, variables = self.use, self.variables
        if use and use.table and "," not in (self.array or ""):
            unused = tuple(each.path for each in variables if each is not use.table and len(each.values) > 1)
            parts = vouched(Parts(use.table, fs=sample_rate(variables), unused=unused), [use.table])
            return replace(parts, main=cut(use.table, use.offset or 0))
        if self.array:
            parts = selected_parts(self.everything, self.array)
        else:
            fitting = [each for each in variables if each.c_type and fits(each, self.options.target)]
            others = [each for each in variables if len(each.values) == 1]
            parts = find_parts(
                fitting + others if len(fitting) == 1 and len(fitting[0].values) > 4 else variables
            )
        for each in filter(None, (parts.main, parts.denominator)):
            if len(each.shape or ()) > 2:
                raise each.error(
                    f"'{each.path}' has three dimensions. Choose a filter: --array '{each.path}[0]'."
                )
            if each.unlisted and not (self.options.sections or use):
                raise each.error(
                    f"'{each.name}' is declared with {len(each.values) + each.unlisted} values but lists "
                    f"{len(each.values)}. Write every value out, zeros too, or give --sections."
                )
        return parts

    @lazy
    def frac_bits(self) -> tuple[int, str] | None:
        """The binary point of the file's integers, and what says so."""
        parts = self.unscaled
        if self.options.frac_bits is not None:
            return self.options.frac_bits, "as --frac-bits says"
        if not parts.main.is_words or self.options.gain:
            return None
        a0 = parts.denominator.values[0] if parts.denominator else parts.main.values[3:4]
        shift = self.evidence.frac_bits
        if (
            shift is not None
            and shift in range(64)
            and 2**shift not in (a0 if isinstance(a0, list) else [a0])
        ):
            return shift, f"as the shift in {self.evidence.function or 'the code'} says"
        if self.words and self.words.are_taps and self.words.bits:
            return self.words.bits - 1, "which makes them fractions; --frac-bits gives another scale"
        if parts.main.is_vector and not (parts.denominator or parts.main.c_type.startswith("q") or self.use):
            return stated_point(self.text, parts.main.values)
        return None

    @lazy
    def parts(self) -> Parts:
        """With integers brought to their worth, and a list cut to the sections that are asked for."""
        parts = in_units(self.unscaled, self.frac_bits[0]) if self.frac_bits else self.unscaled
        count, values = self.options.sections, parts.main.values
        if self.words and self.words.are_taps:
            return replace(parts, layout="fir")
        if count and parts.main.is_vector and not parts.denominator:
            a0 = values[3 : 6 * count : 6]
            in_sixes = len(values) >= 6 * count and len(set(a0)) == 1 and math.frexp(a0[0])[0] == 0.5
            layout = self.options.layout or ("sos" if in_sixes and a0[0] >= 1 else "five-columns")
            width = 6 if layout == "sos" else 5
            length = min(count, max(len(values) // width, 1)) * width
            return replace(parts, main=cut(parts.main, 0, length), layout=layout)
        return parts

    @lazy
    def _terms(self) -> list[Term]:
        return terms(self.c_source) if self.c_source and not self.use else []

    @lazy
    def evidence(self) -> Evidence:
        return evidence_on(self.unscaled, self._terms) if self._terms else Evidence()

    @property
    def multiplies_first_of_a(self) -> bool:
        """Code never multiplies a sample by a0."""
        name = self.unscaled.denominator.name if self.unscaled.denominator else None
        first = any(term.name == name and term.element == 0 for term in self._terms)
        return first and self.evidence.feedback_sign is not None and not self.evidence.swapped

    @property
    def sign_source(self) -> str:
        return f"as on line {self.evidence.line}" if self.evidence.feedback_sign else ""

    @property
    def naming(self) -> str:
        """Such as " in 'coeffs'", for the note on what was read."""
        offset = f" from element {self.use.offset}" if self.use and self.use.offset else ""
        name = self.use.table.path if offset and self.use and self.use.table else self.array
        main = self.unscaled.main
        shown = name or (main.name and (self.c_source or self.unscaled.unused))
        return f" in '{name or main.path}'{offset}" if shown else ""
