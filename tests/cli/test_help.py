import re
import shlex

import pytest
from typer.main import get_command

from fxverify.cli.app import app
from fxverify.cli.help import EVERYDAY
from fxverify.options.commands import ChooseOptions
from fxverify.options.declaration import declared

COMMANDS = get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_help_names_every_flag_and_its_examples_parse(cli, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "100")
    status, out, _ = cli(name, "--help")
    shown = [each for each in COMMANDS[name].params if each.opts[0].startswith("--") and not each.hidden]
    assert status == 0
    assert {each.opts[0] for each in shown} <= set(re.findall(r"--[\w-]+", out))
    assert len(out.splitlines()) < 80
    examples = re.findall(rf"^  fxverify {name}\b(.*)", out, re.MULTILINE)
    assert examples
    for example in examples:
        COMMANDS[name].make_context(name, shlex.split(example))


def test_the_rare_flags_are_explained_only_when_asked(cli):
    explanation = declared(ChooseOptions)["wide_states"].help
    assert explanation not in cli("check", "--help")[1]
    assert explanation in cli("check", "--help-all")[1]
    assert {name for names in EVERYDAY.values() for name in names} <= set(declared(ChooseOptions))


def test_only_commands_that_judge_a_function_offer_one_first(cli):
    offered = [name for name in COMMANDS if "--function NAME" in cli(name, "--help")[1]]
    assert offered == ["check", "run", "compare"]


def test_run_takes_the_words_of_a_printed_check_and_says_which_do_not_apply(cli, tmp_path):
    (tmp_path / "x.csv").write_text("16384\n0\n0\n", encoding="utf-8")
    status, out, err = cli("run", "lowpass:f0=80,fs=640", "--min-sinad", 70, "--input", "x.csv", "--raw")
    assert (status, out.split()) == (0, ["1600", "4707", "5504"])
    assert "--min-sinad" in err
