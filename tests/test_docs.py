"""Run every example in the README and the docs, page by page, in an empty folder."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from fxverify.judgement.columns import COLUMNS
from tests.quoting import QUOTE

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RUNNABLE = ("python", "pycon", "console")


def text_of(page):
    return page.read_text(encoding="utf-8")


def words(line):
    """Without the quotes that a printed command gets on Windows."""
    return " ".join(line.replace(QUOTE, "").split())


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if any(kind in RUNNABLE for kind, _ in BLOCK.findall(text_of(p)))],
    ids=lambda p: p.name,
)
def test_examples(page, cli):
    names = {"__name__": "example"}
    for kind, code in BLOCK.findall(text_of(page)):
        if file := re.match(r"(?:#|//) ([\w/-]+\.(?:py|toml|c))\n", code):
            Path(file[1]).parent.mkdir(exist_ok=True)
            Path(file[1]).write_text(code, encoding="utf-8")
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
        elif kind == "pycon":
            example = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            doctest.DebugRunner(verbose=False).run(example, clear_globs=False)
            names = example.globs
        elif kind == "console":
            for call in re.split(r"^\$ ", code, flags=re.MULTILINE)[1:]:
                command, *shown = call.splitlines()
                program, *arguments = shlex.split(command)
                assert program == "fxverify"
                status, out, err = cli(*arguments)
                assert status in (0, 1), err
                printed = [words(line) for line in (out + err).splitlines()]
                assert [line for line in shown if line.strip() and words(line) not in printed] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]


def test_every_column_is_documented_and_every_page_listed():
    documented = set(re.findall(r"`(\w+)`", text_of(ROOT / "docs" / "results.md")))
    assert set(COLUMNS) <= documented
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


def test_ci_runs_the_readmes_test_command():
    (command,) = [line for line in text_of(PAGES[0]).splitlines() if line.endswith("bin/python -m pytest")]
    assert command in text_of(ROOT / ".ci" / "run")
