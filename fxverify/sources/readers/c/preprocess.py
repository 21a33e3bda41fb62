"""From C or C++ as people write it to plain C with the same line numbers. No other file is opened."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from pcpp import Action, OutputDirective, Preprocessor

from fxverify.ground.errors import InputError
from fxverify.sources.readers.c.types import NUMBER_TYPE
from fxverify.sources.readers.variables import coefficient_in, role

Defines = tuple[str, ...]  # as after -D

_INCLUDED = "values_from_another_file"
_SETTING = re.compile(r"post_?shift|coef|taps", re.IGNORECASE)
_ONE_OPERAND = re.compile(r"[-+]?\s*(?:[\w.]+(?:[eE][-+]\d+)?[fF]?|\w*\((?:[^()]|\([^()]*\))*\))")
_KEPT_WORDS = re.compile(
    rf"{NUMBER_TYPE}|const|volatile|static|extern|unsigned|signed|typedef|struct|union|enum|void|return|else"
)
_ARGUMENTS = r"\((?:[^()]|\((?:[^()]|\([^()]*+\))*+\))*+\)"
# What tree-sitter's grammar of C lacks: vendors' attributes, and the C++ of Arduino sketches.
_DIALECTS = (
    (rf"(?<![{{,\s])(\s*+){_INCLUDED}|\A(\s*+){_INCLUDED}", r"\1\2"),
    (rf"\b(?:__attribute__|__declspec|_Alignas|alignas|_Pragma|_*ALIGN(?:ED)?)\s*+{_ARGUMENTS}", ""),
    (r"\b(\w++)\[\] ++(\w++) *+= *+(?:new \w++ *+\[\w*+\])?", r"\1 \2[] ="),
    (r"\](?:\s*+[A-Za-z_]\w*+(?:\s*+\([^()]*+\))?){1,3}(?=\s*+=\s*+\{)", "]"),
    (r"\b(?:public|private|protected)\s*+:|\btemplate\s*+<[^<>;]*+>|\b\w++::", ""),
    (r"\b(?:class|namespace)\b[\w\s:,]{0,200}+(?=\{)|\busing\s[^;]{0,200};", ""),
    (r"\b(?:constexpr|final|readonly)\b", "const"),
    (r"\b(?:static|const|reinterpret)_cast\s*+<([^<>]*+)>", r"(\1)"),
    (r"\b(?:array|vector)\s*+<\s*+(\w++)\s*+(?:,([^<>]*+))?>\s*+(\w++)", r"\1 \3[\2]"),
    (r"\](?=\s*+\{)", "] ="),
    # Fragments, pasted without their type or their semicolon.
    (r"(\A\s*+|;\s*+)(\w++(?:\[[^\]]*+\])++\s*+=\s*+\{)", r"\1T \2"),
    (r"\}\s*+\Z", "};"),
    (r"(?m)^([ \t]*+\w++\[\d++\][ \t]*+=[ \t]*+[-+]?\.?\d[\w.+-]*+)[ \t]*+$", r"\1;"),
)


@dataclass(frozen=True)
class Preprocessed:
    code: str
    # Macros that name a part of a filter, with their line and expansion.
    macros: list[tuple[str, int, str]]
    # Macros that `#if` asks for and the file leaves open, with values that would take another branch.
    other_builds: list[Defines]


def preprocess(text: str, defines: Defines = ()) -> Preprocessed:
    text = re.sub(r"`next \w+ value'", "sample", text)  # mkfilter leaves these for its user to fill in
    text = re.sub(r"(?m)^[ \t]*#[ \t]*include\b[ \t]*(?:\"[^\"\n]*\"|<[^>\n]*>|\w+)", _INCLUDED, text)
    machine = _Machine(room=100_000 + 20 * len(text))
    try:
        for define in defines:
            name, equals, value = define.partition("=")
            machine.define(f"{name} {value if equals else 1}")
        machine.parse(text + "\n", "file")
        code = _joined(iter(machine.token, None))
        macros = [
            (name, line, _joined(machine.expand_macros(machine.tokenize(body))).replace("\n", " "))
            for name, line, body in machine.named
        ]
    except InputError:
        raise
    except Exception as error:  # pcpp has no exception of its own for a malformed directive
        line = machine.lastdirective.lineno if machine.lastdirective else 1
        raise InputError(f"line {line}: the preprocessor cannot follow this. Mend the directive.") from error
    casts = "|".join([NUMBER_TYPE, *re.findall(r"\btypedef\b[^;{}]{0,200}?(\w+)\s*;", code)])
    return Preprocessed(
        _plain_c(code, casts),
        [(name, line, _plain_c(body, casts)) for name, line, body in macros],
        list(dict.fromkeys(_builds(machine.open_conditions))),
    )


class _Machine(Preprocessor):  # type: ignore[misc]
    def __init__(self, room: int) -> None:
        """`room` bounds the tokens that macros may expand to."""
        super().__init__()
        self.auto_pragma_once_enabled = False
        self.lastdirective: Any = None
        self.named: list[tuple[str, int, str]] = []
        self.open_conditions: list[tuple[str, str]] = []
        self._condition, self._room = "", room

    def on_directive_handle(self, directive: Any, tokens: list[Any], *_: object) -> bool:
        previous, self.lastdirective = self.lastdirective, directive
        self._condition = "".join(token.value for token in tokens)
        if directive.value.startswith("include"):
            raise OutputDirective(Action.IgnoreAndRemove)
        # An include guard, or a default, leaves nothing open.
        if directive.value == "define" and previous and previous.value == "ifndef":
            self.open_conditions = [each for each in self.open_conditions if each[0] != tokens[0].value]
        return True

    def define(self, tokens: Any) -> None:
        if not isinstance(tokens, str) and len(tokens) > 2 and tokens[1].type in self.t_WS:
            name, body = tokens[0].value, "".join(token.value for token in tokens[2:]).strip()
            if coefficient_in(name) or role(name) in ("fs", "gain") or _SETTING.search(name) or "{" in body:
                self.named.append((name, tokens[0].lineno, body))
            # Left unexpanded, its name shows what the code does with that coefficient.
            if coefficient_in(name) and _ONE_OPERAND.fullmatch(body):
                body = self.tokenize(f"{name} {name}")
                tokens = body
        super().define(tokens)

    def expand_macros(self, tokens: list[Any], expanding_from: Iterable[str] = ()) -> Any:
        expanded = super().expand_macros(tokens, list(expanding_from))
        self._room -= len(expanded) if expanding_from else 0
        if self._room < 0:
            raise InputError("The macros expand without end. Give a file with the coefficients alone.")
        return expanded

    def on_unknown_macro_in_defined_expr(self, token: Any) -> bool:
        return bool(self.on_unknown_macro_in_expr(token.value))

    def on_unknown_macro_in_expr(self, name: str) -> int:
        if name not in ("__cplusplus", "true", "false"):
            self.open_conditions.append((name, self._condition))
        return int(name == "true")

    def on_directive_unknown(self, *_: object) -> bool:
        return True

    def on_error(self, *_: object) -> None:
        """What it could not expand stays in the code, and is no constant there."""


def _joined(tokens: Iterable[Any]) -> str:
    pieces, line, origin = [], 1, ()
    for token in tokens:
        if token.value.isspace():
            pieces.append(" ")
            continue
        if token.lineno > line:
            pieces.append("\n" * (token.lineno - line))
            line = token.lineno
        # The sign before a macro must not fuse with the one that it starts with.
        before, origin = origin, tuple(getattr(token, "expanded_from", ()))
        with contextlib.suppress(IndexError):
            pieces += [" "] * (before != origin or (bool(origin) and pieces[-1] == token.value == "-"))
        pieces.append('""' if token.value[0] == '"' else token.value)
    return "".join(pieces)


def _plain_c(code: str, casts: str) -> str:
    def keeping_lines(pattern: str, replacement: Any, code: str) -> str:
        def replaced(found: re.Match[str]) -> str:
            new: str = replacement(found) if callable(replacement) else found.expand(replacement)
            return new + "\n" * (found[0].count("\n") - new.count("\n"))

        return re.sub(pattern, replaced, code)

    code = re.sub(rf"(\s*+{_INCLUDED}){{2,}}", lambda run: "\n" * run[0].count("\n") + _INCLUDED, code)
    for pattern, replacement in _DIALECTS:
        code = keeping_lines(pattern, replacement, code)
    code = keeping_lines(r"\b(?:[A-Za-z_]\w*+[ \t]++){2,12}(?=[A-Za-z_*])", _without_attributes, code)
    # Without its headers, `(q15_t)-1` would parse as a subtraction.
    return keeping_lines(rf"(?<![\w)])(\s*+)\(\s*+({casts})\s*+\)", r"\1(const \2)", code)


def _without_attributes(declaration: re.Match[str]) -> str:
    """Beside a known type, a word such as PROGMEM can only be an attribute."""
    words = declaration[0].split()
    if not any(re.fullmatch(NUMBER_TYPE, word) for word in words):
        return declaration[0]
    return "".join(f"{word} " for word in words if _KEPT_WORDS.fullmatch(word))


def _builds(conditions: list[tuple[str, str]]) -> Iterator[Defines]:
    for name, condition in conditions:
        yield (name,)
        yield from ((f"{name}={value}",) for value in re.findall(r"\b\d+\b|'\w'", condition) if value != "1")
        yield tuple(dict.fromkeys(other for other, each in conditions if each == condition))
