"""Flags, keywords, case-file keys, columns and printed commands all follow from one declaration."""

import inspect
import shlex
from dataclasses import fields
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.main import get_command

import fxverify
from fxverify.cli.app import app
from fxverify.ground.errors import InputError
from fxverify.jobs.request import make_request, read_case
from fxverify.jobs.sweeps.schema import KEYS
from fxverify.judgement.columns import COLUMNS
from fxverify.judgement.measured import Measures
from fxverify.judgement.requirements import REQUIREMENTS
from fxverify.model.realize.targets import TARGETS
from fxverify.model.structures.catalog import FORMS
from fxverify.options.commands import BuildOptions, CheckOptions, ChooseOptions, RunOptions
from fxverify.options.declaration import declared, flag
from fxverify.options.modes import Overflow, Rounding, Scaling

COMMANDS = get_command(app).commands
PLURAL = {"form": "forms", "format": "formats", "target": "targets"}


@pytest.mark.parametrize(
    ("job", "group"), [("check", CheckOptions), ("choose", ChooseOptions), ("run", RunOptions)]
)
def test_every_option_is_a_keyword_and_a_flag(job, group):
    flags = {word for parameter in COMMANDS[job].params for word in parameter.opts}
    for name, option in declared(group).items():
        assert name in inspect.signature(getattr(fxverify, job)).parameters
        assert flag(option.off_flag or name) in flags


def test_every_option_is_a_key_and_every_requirement_has_its_measure():
    keys = {PLURAL.get(name, name) for name in declared(CheckOptions).keys() - REQUIREMENTS.keys()}
    assert keys <= set(KEYS) <= set(inspect.signature(fxverify.sweep).parameters)
    assert {option.column_name for option in declared(BuildOptions).values()} <= set(COLUMNS)
    measures = {field.name for field in fields(Measures)}
    assert {option.rule.measure for option in REQUIREMENTS.values() if option.rule} <= measures


def values_of(option):
    """Drawn by kind alone, so that an option added later is tried too. Most draws are refused."""
    words = [*FORMS, *TARGETS, *Rounding, *Overflow, *Scaling, "q15", "fixed20", "float32", "reversed"]
    candidates = {
        bool: [True, False],
        int: [1, 12, 16, 40],
        float: [0.1 + 0.2, 1e-5, 1.0, 8000.0, 12.5],
        tuple: [(0.25, 1 / 3), (0, 0.5)],
    }.get(option.kind.type, [*map(str, words), None, -90.25, 0.1 + 0.2, 60, 0, 1e-7, "0:0.1:-3:"])
    return [value for value in candidates if case_and_request({option.name: value})]


def case_and_request(options, filter="butter-lowpass:order=3,f0=0.1"):
    try:
        case = read_case(filter, options)
        assert case.cascade
        return case, make_request(case.filter, options)
    except InputError:
        return None


@pytest.fixture(scope="module")
def any_options():
    allowed = {name: values_of(option) for name, option in declared(CheckOptions).items()}
    names = st.lists(st.sampled_from([name for name in allowed if allowed[name]]), max_size=6, unique=True)
    return names.flatmap(lambda some: st.fixed_dictionaries({n: st.sampled_from(allowed[n]) for n in some}))


class Parsed(Exception):
    pass


def parsed(command):
    """The filter and the options that the command line would hand to the job."""

    def stop(filter, options):
        raise Parsed(filter, options)

    with patch("fxverify.jobs.checking.check.check_filter", stop), pytest.raises(Parsed) as stopped:
        COMMANDS["check"].main(shlex.split(command)[2:], standalone_mode=False)
    return stopped.value.args


@settings(max_examples=300)
@given(data=st.data())
def test_any_case_printed_and_parsed_again_is_the_same_case(any_options, data):
    if first := case_and_request(data.draw(any_options)):
        case, request = first
        filter, options = parsed(request.command(case))
        again, asked = case_and_request(options, filter)
        assert (again, asked.requirements, asked.settings) == (case, request.requirements, request.settings)


def test_a_printed_command_repeats_how_files_were_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "-my f.csv").write_text("0.25,0,0,1,0.5,0\n", encoding="utf-8")
    (tmp_path / "in.csv").write_text("left,right\n1,2\n3,4\n-5,6\n", encoding="utf-8")
    stated = {"layout": "sos", "feedback_sign": "negated", "gain": 0.5, "fs": 640.0}
    stated |= {"input": "in.csv", "column": "right", "input_bits": 12}
    case, request = case_and_request(stated, "-my f.csv")
    filter, options = parsed(request.command(case))
    again, asked = case_and_request(options, filter)
    assert again == case
    assert asked.settings.recording.values.tolist() == [2 / 2048, 4 / 2048, 6 / 2048]
