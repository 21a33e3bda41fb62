"""A coefficient file with the user's flags. Each view of it is parsed once, when a layout asks."""

import re
from dataclasses import dataclass

from fxverify.ground.errors import InputError
from fxverify.ground.lazy import lazy
from fxverify.sources.readers.containers.archives import is_mat, is_npz, read_mat, read_npz
from fxverify.sources.readers.containers.c_source import CSource
from fxverify.sources.readers.containers.json_text import read_json
from fxverify.sources.readers.containers.pasted import read_text_variables
from fxverify.sources.readers.npy import decode_npy, is_npy
from fxverify.sources.readers.parts import Parts, find_parts
from fxverify.sources.readers.text import decode, plain
from fxverify.sources.readers.variables import MAX_VALUES, Variable, from_array


@dataclass(frozen=True)
class Options:
    """The arguments of `load`, checked."""

    fs: float | None = None
    feedback_sign: str | None = None
    post_shift: int | None = None
    target: str | None = None
    gain: tuple[float, ...] = ()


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
        """Empty for a binary file."""
        return "" if self.is_binary else plain(decode(self.data))

    @lazy
    def c_source(self) -> CSource | None:
        """None unless the text initializes a C array or defines a macro."""
        source = CSource(self.text) if "{" in self.text or "#define" in self.text else None
        return (
            source if source and (source.arrays or (source.constants and "#define" in source.code)) else None
        )

    @lazy
    def variables(self) -> list[Variable]:
        if is_npy(self.data):
            return [from_array("", decode_npy(self.data))]
        if self.is_binary:
            return read_npz(self.data) if is_npz(self.data) else read_mat(self.data)
        if self.c_source:
            return self.c_source.variables()
        if len(re.findall(r"[0-9](?![0-9.eE])", self.text)) > 2 * MAX_VALUES:
            raise InputError(
                f"The file holds far more than the limit of {MAX_VALUES:,} numbers. Is it a signal?"
            )
        from_json = read_json(self.text)
        return read_text_variables(self.text) if from_json is None else from_json

    @lazy
    def parts(self) -> Parts:
        return find_parts(self.variables)
