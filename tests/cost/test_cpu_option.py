"""`--cpu` as a user meets it."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import fxverify
from fxverify.firmware.cost import count as counting
from fxverify.firmware.cost.cores import CORES
from fxverify.firmware.cost.count import Trial, can_count, count, exported_program
from fxverify.options.commands import BuildOptions
from fxverify.options.declaration import declared
from fxverify.options.modes import Cpu

needs_tools = pytest.mark.skipif(not can_count("rv32imc"), reason="the extra c is not installed")


@pytest.fixture
def no_emulator(monkeypatch):
    monkeypatch.setattr(counting, "_has_emulator", lambda: False)


def test_every_name_has_a_core_and_no_other_is_taken(cli):
    assert list(Cpu) == list(CORES)
    status, _, error = cli("check", "lowpass:f0=0.1", "--cpu", "cortex-m44")
    assert (status, "Did you mean 'cortex-m4'" in error) == (2, True)


@needs_tools
@pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="arm-none-eabi-gcc is not installed")
def test_the_commands_lead_to_a_high_pass_of_35_instructions_at_most(cli):
    design, edges = "highpass:f0=40,fs=48000", ("--input-format", "q15", "--output-format", "q15")
    answer = json.loads(cli("choose", design, "--cpu", "cortex-m4", *edges, "--min-sinad", 85, "--json")[1])
    best = answer["recommended"]
    assert (best["instructions_measured"], best["overflow_oscillation"] != "found") == (True, True)
    assert best["instructions"] == min(row["instructions"] for row in answer["by_form"].values() if row)
    checked = json.loads(cli(*shlex.split(answer["command"])[1:], "--json")[1])
    assert (checked["passed"], checked["instructions"]) == (True, best["instructions"])
    assert cli(*shlex.split(answer["export_command"])[1:])[0] == 0

    files = {name: Path("firmware", name).read_text(encoding="utf-8") for name in ("filter.h", "filter.c")}
    options = {each.name: best[each.column_name] for each in declared(BuildOptions).values() if each.column}
    samples = np.random.default_rng(5).integers(-8000, 8000, 512).astype(np.int16)
    output = fxverify.run(design, samples, raw=True, **options).astype(np.int16)
    program, trial = exported_program(files, "filter"), Trial(samples, output)
    assert best["instructions"] <= 35
    assert count(program, "cortex-m4", trial, compiler="arm-none-eabi-gcc").instructions <= 35


def test_without_the_tools_every_figure_is_marked_as_an_estimate(no_emulator):
    choice = fxverify.choose("lowpass:f0=0.1", cpu="cortex-m0", form="df1,svf", widths="16,32")
    assert [row["instructions_measured"] for row in choice.by_form.values()] == [False, False]
    assert "estimated: from the graph" in repr(choice)
    assert "not cycles" in repr(choice)
    assert 'id="cost"' in choice.to_html()


def test_an_fpu_decides_between_floats_and_integers(no_emulator):
    def chosen(cpu):
        return fxverify.choose("lowpass:f0=0.1", cpu=cpu, form="tdf2", format="q31,float32").recommended

    assert (chosen("cortex-m4f")["format"], chosen("cortex-m4")["format"]) == ("float32", "fixed32")


def test_an_overflow_oscillation_is_never_recommended(no_emulator):
    options = {"target": "cmsis-q31", "input_peak": 0.5, "cpu": "cortex-m4"}
    row = fxverify.check("lowpass:f0=0.05", **options).row
    assert (row["passed"], row["overflow_oscillation"]) == (True, "found")
    choice = fxverify.choose("lowpass:f0=0.05", **options)
    assert (choice.recommended, choice.export_command) == (None, None)
    assert "Nothing passes without an overflow oscillation" in repr(choice)


def test_what_the_user_states_is_kept(no_emulator):
    stated = {"rounding": "nearest-even", "coefficient_bits": 18, "scaling": "l1"}
    row = fxverify.choose("lowpass:f0=0.1", cpu="cortex-m3", form="df1", **stated).recommended
    assert {name: row[name] for name in stated} == stated


def test_a_case_file_takes_a_cpu(no_emulator, tmp_path):
    path = tmp_path / "case.toml"
    path.write_text(
        '[sweep]\ntypes = "lowpass"\nf0 = 0.1\nforms = "df1"\nformats = ["q15", "float32"]\n'
        'scaling = "none"\ncpu = "cortex-m0"\n'
    )
    rows = fxverify.sweep(path)
    assert set(rows.cpu) == {"cortex-m0"}
    assert rows.instructions[1] > 10 * rows.instructions[0]


@needs_tools
def test_the_users_own_function_is_counted_as_written(tmp_path):
    def instructions(statement):
        source = tmp_path / "own.c"
        source.write_text(f"static float y;\nstatic float f(float x) {{ {statement} return y; }}\n")
        return fxverify.check(source, function="f", cpu="cortex-m4f").row["instructions"]

    plain = instructions("y = 0.5f * y + 0.25f * x;")
    # A volatile costs a store and a load, which an export of the same graph would not have.
    assert instructions("volatile float t = 0.25f * x; y = 0.5f * y + t;") >= plain + 1.5


def test_the_choice_does_not_depend_on_the_number_of_cores(monkeypatch):
    def chosen_on(cores):
        monkeypatch.setattr("fxverify.ground.workers.usable_cores", lambda: cores)
        return fxverify.choose("lowpass:f0=0.03", cpu="cortex-m4", min_snr=80).to_dict()

    assert chosen_on(2) == chosen_on(1)
