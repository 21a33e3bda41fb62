"""A filter from a file. A design string loads neither this nor the many readers behind it."""

import math
import numbers
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Never

from fxverify.ground.errors import InputError, unknown_name
from fxverify.model.filter import Filter, origin, with_origin
from fxverify.model.realize.targets import CMSIS, resolve_target
from fxverify.options.declaration import picked
from fxverify.options.reading import LoadOptions
from fxverify.sources.lifting.load import LIFTING_OPTIONS, lifted_file
from fxverify.sources.readers.cascade import SIGNS
from fxverify.sources.readers.document import Document, Options
from fxverify.sources.readers.layouts.registry import ARRAY_FLAGS, REGISTRY
from fxverify.sources.readers.numbers import is_number
from fxverify.sources.readers.reading import read_document
from fxverify.sources.readers.text import naming, plain, read_bytes
from fxverify.sources.readers.variables import role

LAYOUTS = tuple(REGISTRY)


def from_file(
    source: str | os.PathLike[str],
    asked: LoadOptions[Never],
    stated: dict[str, Any],
    more_files: dict[str, Any],
) -> Filter:
    """`stated` has the keywords of `load`, of which `asked` has settled the options."""
    layout, gain, post_shift = _choice("layout", asked.layout, LAYOUTS), asked.gain, stated.get("post_shift")
    if post_shift is not None and not isinstance(post_shift, numbers.Integral):
        raise InputError(f"postShift must be a whole number; got {post_shift!r}.")
    if isinstance(gain, str) and is_number(plain(gain).strip()):
        gain = float(plain(gain))
    target = None if stated.get("target") is None else resolve_target(stated["target"])
    options = Options(
        fs=asked.fs,
        feedback_sign=_choice("feedback sign", asked.feedback_sign, tuple(SIGNS)),
        post_shift=None if post_shift is None else int(post_shift),
        target=target.name if target and target.library is CMSIS else None,
        array_of=target if target and target.library is not CMSIS else None,
        gain=_gains(gain),
        layout=layout,
        define=tuple(asked.define),
        **{name: getattr(asked, name) for name in (*ARRAY_FLAGS, "gain_position")},
    )
    path = Path(source)
    code_options = (
        asked.stated()
        | more_files
        | {k: v for k, v in picked(stated, LIFTING_OPTIONS, ["target"]).items() if v}
    )
    if lifted := lifted_file(os.fspath(source), code_options):
        read_as = tuple((asked.stated() | more_files).items())
        return with_origin(replace(lifted, fs=asked.fs), source=os.fspath(source), reading=read_as)
    document = Document(read_bytes(source), path.suffix.lower(), options)
    with naming(source):
        result = read_document(document)
    reading = asked.stated() | {
        "layout": "fields" if options.fields else layout,
        "feedback_sign": options.feedback_sign,
        "gain": os.fspath(gain) if isinstance(gain, str | os.PathLike) else gain and float(gain),
        "post_shift": options.post_shift if origin(result).stored else None,
    }
    needed = tuple((name, value) for name, value in reading.items() if value is not None)
    return with_origin(replace(result, name=path.name), source=os.fspath(source), reading=needed)


def _choice(kind: str, name: str | None, known: tuple[str, ...]) -> str | None:
    if name is not None and str(name).lower() not in known:
        raise unknown_name(kind, name, known)
    return None if name is None else str(name).lower()


def _gains(gain: float | str | os.PathLike[str] | None) -> tuple[float, ...]:
    if gain is None:
        return ()
    if not isinstance(gain, str | os.PathLike):
        if not (isinstance(gain, numbers.Real) and math.isfinite(gain) and gain != 0):
            raise InputError(f"--gain must be a finite number other than zero, or a file; got {gain!r}.")
        return (float(gain),)
    document = Document(read_bytes(gain))
    with naming(gain):
        lists = [each for each in document.variables if each.is_vector and role(each.name) != "fs"]
        lists = [each for each in lists if role(each.name) == "gain"] or lists
        if len(lists) != 1:
            raise InputError(
                "--gain needs a file with one list of scale values, or with one that is named G."
            )
    return tuple(map(float, lists[0].values))
