"""What the IR's debug records say of the source: lines, names, and the signs of types."""

import re
from typing import NamedTuple

from fxverify.sources.lifting.places import Place, Variable

_FIELD = re.compile(r'(\w+): ("(?:[^"])*"|[^,()]+)')
_ALIASES = ("DW_TAG_typedef", "DW_TAG_const_type", "DW_TAG_volatile_type", "DW_TAG_restrict_type")
_ALIASES_AND_ENUMS = (*_ALIASES, "DW_TAG_atomic_type", "DW_TAG_enumeration_type")
_POINTERS = ("DW_TAG_pointer_type", "DW_TAG_reference_type")


class Scalar(NamedTuple):
    """A parameter's type. For a pointer, the rest describes what it points to."""

    name: str
    bits: int
    floating: bool
    unsigned: bool
    pointer: bool = False


def unescaped(text: str) -> bytes:
    """The bytes of a quoted IR string."""
    return re.sub(
        rb"\\(\\|[0-9A-Fa-f]{2})",
        lambda m: b"\\" if m[1] == b"\\" else bytes([int(m[1], 16)]),
        text[text.index('"') + 1 : -1].encode(),
    )


class Debug:
    """Records are named as in the IR, such as `!12`, and parsed when they are first needed."""

    def __init__(self, records: dict[str, str], own_headers: str) -> None:
        self._records, self._own_headers = records, own_headers
        self._parsed: dict[str, dict[str, str]] = {}

    def fields(self, record: str) -> dict[str, str]:
        if record not in self._parsed:
            self._parsed[record] = {
                key: unescaped(value).decode(errors="replace") if value[0] == '"' else value
                for key, value in _FIELD.findall(self._records.get(record, ""))
            }
        return self._parsed[record]

    def place(self, record: str) -> Place | None:
        """None inside the headers that stand in for the C library, so that the caller's line is named."""
        fields = scope = self.fields(record)
        while "file" not in scope and "scope" in scope:
            scope = self.fields(scope["scope"])
        file = self.fields(scope.get("file", "")).get("filename", "")
        if not int(fields.get("line", 0)) or self._own_headers in file.replace("\\", "/"):
            return None
        return Place(file, int(fields["line"]), int(fields.get("column", 0)))

    def qualified_name(self, record: str) -> str:
        fields = self.fields(record)
        outer = self.fields(fields.get("scope", "")).get("name")
        return f"{outer}::{fields.get('name')}" if outer else fields.get("name", "")

    def signature(self, function: str) -> list[Scalar | None]:
        """The result and then each parameter. None stands for void, and for what is not a number."""
        types = self._list(self.fields(self.fields(function).get("type", "")).get("types", ""))
        return [self._scalar(record) for record in types]

    def variable(self, record: str, offset: int) -> Variable:
        """The part of a variable that lies `offset` bytes into it."""
        fields = self.fields(record)
        fields = self.fields(fields["var"]) if "var" in fields else fields
        path, kind = fields.get("name", ""), fields.get("type", "")
        while inner := self._part(self._bare(kind), offset):
            step, kind, offset = inner
            path += step
        scope = self._records.get(fields.get("scope", ""), "")
        scalar = self._scalar(kind)
        if scalar is None:
            return Variable(path)
        return Variable(path, scalar.name, scalar.unsigned, "DICompileUnit" in scope or "DIFile" in scope)

    def _part(self, kind: dict[str, str], offset: int) -> tuple[str, str, int] | None:
        elements = [self.fields(record) for record in self._list(kind.get("elements", ""))]
        if kind.get("tag") == "DW_TAG_array_type":
            if not (size := self._bytes(kind["baseType"])):
                return None
            flat, path = offset // size, ""
            for dimension in elements[:0:-1]:
                count = dimension.get("count", "")
                flat, index = divmod(flat, max(int(count), 1) if count.isdigit() else 1)
                path = f"[{index}]{path}"
            return f"[{flat}]{path}", kind["baseType"], offset % size
        for member in elements:
            start = int(member.get("offset", 0)) // 8
            stored = member.get("tag") in ("DW_TAG_member", "DW_TAG_inheritance")
            stored &= "Static" not in member.get("flags", "")
            if stored and start <= offset < start + self._bytes(member["baseType"]):
                return f".{member['name']}" if "name" in member else "", member["baseType"], offset - start
        return None

    def _scalar(self, record: str) -> Scalar | None:
        bare = self._bare(record)
        if bare.get("tag") in _POINTERS:
            target = self._scalar(bare.get("baseType", ""))
            return target._replace(pointer=True) if target and not target.pointer else None
        if "encoding" not in bare:
            return None
        named = self.fields(record)
        while "name" not in named:
            named = self.fields(named["baseType"])
        encoding = bare["encoding"]
        unsigned = "unsigned" in encoding or "boolean" in encoding
        return Scalar(named["name"], int(bare["size"]), "float" in encoding, unsigned)

    def _bare(self, record: str) -> dict[str, str]:
        fields = self.fields(record)
        while fields.get("tag") in _ALIASES_AND_ENUMS and "baseType" in fields:
            fields = self.fields(fields["baseType"])
        return fields

    def _bytes(self, record: str) -> int:
        return int(self._bare(record).get("size", 0)) // 8

    def _list(self, record: str) -> list[str]:
        return re.findall(r"!\d+|null", self._records.get(record, ""))
