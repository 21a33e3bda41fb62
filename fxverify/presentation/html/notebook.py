"""Small, script-free HTML for notebooks. It has no style sheet, so it takes the notebook's theme."""

from fxverify.jobs.checking.check import Checked
from fxverify.jobs.choosing.choice import Choice
from fxverify.presentation.html.page import render
from fxverify.presentation.html.verdicts import check_values, choice_values


def check_snippet(result: Checked) -> str:
    return render("snippet.html", check=check_values(result), choice=None)


def choice_snippet(choice: Choice) -> str:
    return render("snippet.html", check=check_values(choice.detail), choice=choice_values(choice))
