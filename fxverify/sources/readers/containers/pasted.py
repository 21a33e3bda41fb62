"""Arrays in brackets, as Python and MATLAB print them or as scripts define them. Nothing is run."""

import re
from typing import Any

from fxverify.ground.errors import InputError
from fxverify.sources.readers.containers.labelled import read_labelled
from fxverify.sources.readers.numbers import DECIMAL, Printed, not_a_number
from fxverify.sources.readers.text import blanked, excerpt, line_finder
from fxverify.sources.readers.variables import MAX_VARIABLES, Rows, Variable, coefficient_name, role

_WRAPPER = (
    r"(?:(?:np|numpy)\.)?(?:array|asarray|matrix|float|float32|float64|int16|int32|int64|single|double)\("
)
_NAME = r"""["']?(?P<name>-?[A-Za-z_][\w.]{0,63})["']?[ \t]*[=:]"""
_OPENING = re.compile(
    rf"(?:^|(?<=[;,{{]))[ \t]*(?:{_NAME}\s{{0,99}})?(?P<factor>[-+*/.\deE \t]{{0,40}}[-*/][ \t]*)?"
    rf"(?:\(?{_WRAPPER})?"
    rf"(?P<open>[\[{{]|\((?=\s*(?:[\[(]|{DECIMAL}\s*,)))"
    rf"(?=(?:[\s\[({{]|\.\.\.|{_WRAPPER}){{0,200}}+[-+]?(?:\.?[0-9]|nan\b|inf\b))",
    re.MULTILINE | re.IGNORECASE,
)
_TOKEN = re.compile(
    rf"(?P<skip>[ \t,]+|dtype\s*=\s*[\w.'\"<]+|(?<=[\d,;\[ ])(?<!\n )\.\.\.[ \t]*\n)|(?P<wrapper>{_WRAPPER})"
    r"|(?P<open>[\[({])|(?P<close>[\])}])|(?P<end>[;\n])|(?P<word>[^ \t\n,;\[\](){}]+)"
)
_CLOSING = re.compile(r"(?:\s*,\s*dtype\s*=\s*[\w.'\"<]+)?\)*(?P<transposed>\.?'|\.T\b)?[ \t]*")
_SCALAR = re.compile(
    rf"(?:^|(?<=[;,{{]))[ \t]*{_NAME}[ \t]*(?:{_WRAPPER})?(?P<value>{DECIMAL})f?\)?"
    r"""[ \t]*(?:[;,]?[ \t]*$|(?=[;,][ \t]*["']?-?[A-Za-z_]|[;,]?[ \t]*\}))""",
    re.MULTILINE,
)
_COMMENT = re.compile(r"/\*(?s:.*?)(?:\*/|\Z)|(?:[#%]|//).*")
_ELIDED = re.compile(r"\[\s*+(?:\S++\s++){3}\.\.\.(?:\s++\S++){3}\s*\]?")
# As in Python's delay line, [0.0] * n.
_REPEATED = re.compile(r"\*[ \t]*[\w.()]+[ \t]*$", re.MULTILINE)
_OCTAVE_NAME = re.compile(r"^# name: (\w+)$", re.MULTILINE)
_OPEN_CALL = re.compile(r"(?<![\w.])(?!(?:np\.|numpy\.)?(?:as)?array\()[\w.]++\([^()\n]*$")
_PROMPT = re.compile(r"^(?:>>>?|In \[\d+\]:|Out\[\d+\]:|\.\.\.(?= +\[))", re.MULTILINE)


def read_text_variables(text: str) -> list[Variable]:
    """Bracketed arrays and `name = number`, then whatever rows of numbers are left."""
    text = _OCTAVE_NAME.sub(r"\1:", text)
    code = _PROMPT.sub(blanked, _COMMENT.sub(blanked, text))
    line_at, rest = line_finder(text), list(text)
    variables, position = [], 0
    while opening := _OPENING.search(code, position):
        line = line_at(opening.start("open"))
        if _OPEN_CALL.search(code[max(opening.start() - 200, 0) : opening.start()]):  # butter(2, [0.1, 0.2])
            position = opening.end()
            continue
        tree, position = _bracketed(code, opening.start("open"), line)
        closing = _CLOSING.match(code, position)
        assert closing
        after = code[closing.end() : closing.end() + 2]
        if tree == [0] and _REPEATED.match(code, closing.end()) and not role(opening["name"] or "b"):
            rest[opening.start() : closing.end()] = re.sub(
                r"[^\n]", "#", code[opening.start() : closing.end()]
            )
            continue
        if opening["factor"] or re.match(r"[-+*/^]|\.[*/^]", after):
            raise _not_evaluated(line, text.split("\n")[line - 1])
        if re.match(r"[\w:=]", after):  # a title such as "[1] Low-pass"
            continue
        name = opening["name"] or ""
        rows = _rows(tree, name, line)
        # At the end of a line, "..." continues a MATLAB statement, unless NumPy left values out there.
        if "..." in code[opening.start() : position] and (
            not name or _ELIDED.fullmatch(code, opening.start("open"), position)
        ):
            raise not_a_number("...", line)
        if closing["transposed"] and len(set(map(len, rows))) == 1:
            rows = [list(column) for column in zip(*rows, strict=True)]
        variables.append(Variable(name, rows, line))
        rest[opening.start() : closing.end()] = re.sub(r"[^\n]", " ", code[opening.start() : closing.end()])
        if len(variables) > MAX_VARIABLES:
            raise InputError(f"The file holds more than {MAX_VARIABLES:,} arrays. Keep one filter.")
    has_brackets, variables = bool(variables), _stacked(variables)
    for scalar in _SCALAR.finditer(_COMMENT.sub(blanked, "".join(rest))):
        if has_brackets or coefficient_name(scalar["name"]) or role(scalar["name"]) in ("fs", "gain"):
            line = line_at(scalar.start("value"))
            variables.append(Variable(scalar["name"], [[Printed(scalar["value"], line)]], line))
            rest[scalar.start() : scalar.end()] = " " * len(scalar[0])
    return sorted(variables + read_labelled("".join(rest)), key=lambda variable: variable.line)


def _not_evaluated(line: int, text: str) -> InputError:
    return InputError(
        f"line {line}: {excerpt(text)} needs arithmetic, and nothing is evaluated. Write the results."
    )


def _bracketed(code: str, start: int, line: int) -> tuple[list[Any], int]:
    """Nested lists of numbers and row ends (";" or a newline), and the position after the last bracket."""
    first_line = line
    stack: list[tuple[str, list[Any]]] = []
    for token in _TOKEN.finditer(code, start):
        match token.lastgroup:
            case "open":
                stack.append(({"[": "]", "(": ")", "{": "}"}[token[0]], []))
            case "wrapper":
                stack.append(("wrapper", stack[-1][1]))
            case "close":
                closer, items = stack.pop()
                if token[0] != closer.replace("wrapper", ")"):
                    raise InputError(f"line {line}: '{token[0]}' does not match the bracket before it.")
                if not stack:
                    _refuse_decimal_commas(code[start : token.end()], first_line)
                    return items, token.end()
                if closer != "wrapper":
                    stack[-1][1].append(items)
            case "end":
                stack[-1][1].append(token[0])
            case "word":
                stack[-1][1].append(Printed(re.sub(r"(?<=[\d.])[fF]$", "", token[0]), line))
            case "skip" if token[0].count(",") > 1:
                raise not_a_number("", line)
        if len(stack) > 8:
            raise InputError(f"line {line}: the brackets are nested too deeply to be a filter.")
        line += token[0].count("\n")
    raise InputError(f"line {first_line}: this bracket is never closed. Is the end of the array missing?")


def _refuse_decimal_commas(array: str, line: int) -> None:
    if "." not in array and re.search(r"\d,\d+(?:e[-+]?\d+)?,?[ \t]+-?\d+,\d", array):
        raise InputError(f"line {line}: commas in brackets separate values. Write decimals with a point.")


def _rows(tree: list[Any], name: str, line: int) -> Rows:
    items = [item for item in tree if not isinstance(item, str)]
    if items and all(isinstance(item, list) for item in items):
        nested = [_rows(item, "b", line) for item in items]
        if len(nested) > 1 and any(len(rows) > 1 for rows in nested):
            raise InputError(f"line {line}: the array has three dimensions. Keep one filter.")
        return _rows(items[0], name, line) if len(nested) == 1 else [rows[0] for rows in nested]
    if not items or any(isinstance(item, list) for item in items):
        raise InputError(f"line {line}: the array mixes numbers and lists, or holds an empty one.")
    lines: Rows = [[]]
    for item in tree:
        if isinstance(item, str):
            lines.append([])
        else:
            lines[-1].append(item)
    lines = [row for row in lines if row]
    # A line break ends a row in MATLAB, but only wraps a list in Python.
    sections = set(map(len, lines)) in ({5}, {6}) and role(name) not in ("b", "a")
    return lines if ";" in tree or sections else [items]


def _stacked(variables: list[Variable]) -> list[Variable]:
    """Unnamed lists, one after another, are the rows of one array."""
    unnamed = [variable for variable in variables if not variable.name]
    if len(unnamed) < 2 or any(len(variable.rows) > 1 for variable in unnamed):
        return variables
    stack = Variable("", [variable.rows[0] for variable in unnamed], unnamed[0].line)
    return [stack, *(variable for variable in variables if variable.name)]
