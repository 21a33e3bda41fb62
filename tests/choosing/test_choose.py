import json
import math
import shlex

import pytest

from fxverify import InputError, check, choose, lowest_f0

PLAIN = {"form": "df1", "scaling": "l1", "separate_numerator": False}


def test_the_printed_commands_pass(cli):
    status, out, _ = cli(
        "choose", "butter-lowpass:order=4,f0=20,fs=48000", "--min-snr", "90", "--form", "df2,svf"
    )
    commands = [line for line in out.splitlines() if line.strip().startswith("fxverify check")]
    assert (status, len(commands)) == (0, 2)
    assert "Recommended: svf" in out
    for command in commands:
        assert "--min-snr 90" in command
        assert cli(*shlex.split(command)[1:])[0] == 0


def test_json_gives_a_passing_row_for_each_form_and_one_bit_less_fails(cli):
    answer = json.loads(cli("choose", "lowpass:f0=0.03,q=0.4", "--json")[1])
    assert answer["by_form"]["coupled"] is None
    assert "poles are real" in answer["search"]["coupled"]["blocker"]
    rows = {form: row for form, row in answer["by_form"].items() if row}
    assert (len(rows), answer["recommended"]["form"]) == (9, "delta")
    assert answer["recommended"]["bits"] == min(row["bits"] for row in rows.values())
    for form, row in rows.items():
        command = shlex.split(answer["search"][form]["command"])[1:]
        assert cli(*command)[0] == 0
        assert cli(*command, "--format", f"fixed{row['bits'] - 1}")[0] == 1
        if lean := answer["search"][form]["leanest"]:
            assert lean["stored_bits"] < row["stored_bits"]
            assert cli(*shlex.split(answer["search"][form]["leanest_command"])[1:])[0] == 0


def test_every_width_is_tried_because_passing_is_not_monotonic():
    wanted = {"max_response_error": 0.2, "min_snr": None}
    search = choose("lowpass:f0=0.004", **PLAIN, **wanted).to_dict()["search"]["df1"]
    truth = {
        bits: check("lowpass:f0=0.004", format=f"fixed{bits}", **PLAIN, **wanted).passed
        for bits in range(4, 24)
    }
    assert (truth[15], truth[16]) == (True, False)
    assert {bits: search["passes"][f"fixed{bits}"] for bits in truth} == truth
    assert len(search["passes"]) == 61
    assert "--format fixed15" in search["command"]
    assert search["all_pass_from"] == 1 + max(bits for bits, passed in truth.items() if not passed)


def test_a_tie_goes_to_fewer_multiplies_then_fewer_stored_bits():
    assert choose("lowpass:f0=0.1", form=["svf", "df1", "tdf2"], widths=24).recommended["form"] == "tdf2"


def test_the_standard_width_is_the_smallest_that_passes():
    choice = choose("lowpass:f0=0.1", form="df1", min_snr=100)
    assert 16 < choice.recommended["bits"] < 24
    assert choice.standard["format"] == "fixed24"
    assert (
        choose("lowpass:f0=0.1", form="df1", format="q15,float32", min_snr=100).recommended["format"]
        == "float32"
    )


def test_the_gain_is_spread_when_that_is_what_it_takes():
    filter = "butter-lowpass:order=8,f0=0.01,spread=none"
    options = {"form": "df1", "widths": "16-32", "separate_numerator": False}
    assert choose(filter, **options).recommended["arrangement"] != "given"
    assert choose(filter, **options, arrangement="given").recommended is None


def test_when_nothing_passes_the_nearest_miss_is_explained(cli):
    status, out, _ = cli(
        "choose", "lowpass:f0=0.1", "--widths", "8,12", "--form", "df1,df2", "--min-snr", "90"
    )
    assert status == 1
    assert "nearest miss" in out
    assert "--format fixed12" in out
    assert "passes with" in out
    answer = json.loads(cli("choose", "lowpass:f0=0.1", "--form", "df1", "--min-snr", "500", "--json")[1])
    assert (answer["recommended"], answer["by_form"]) == (None, {"df1": None})
    assert answer["nearest_miss"]["failures"] == "SNR"


def test_limit_cycles_can_decide_the_width():
    quiet = choose("lowpass:f0=0.02", **PLAIN, max_limit_cycle=-100, widths="12-28")
    assert quiet.recommended["limit_cycle_bound_dbfs"] <= -100
    assert quiet.recommended["bits"] > choose("lowpass:f0=0.02", **PLAIN).recommended["bits"]


def test_a_retuned_filter_passes_at_both_ends_and_names_its_worst_setting():
    choice = choose("lowpass:fs=48000", **PLAIN, f0_range=(200, 8000), q_range=(0.7, 4))
    row = choice.recommended
    assert row["f0_hz"] < 400
    assert f"The worst is {row['source']}" in str(choice)
    for f0, q in [(200, 0.7), (200, 4), (8000, 0.7), (8000, 4)]:
        assert check(f"lowpass:fs=48000,f0={f0},q={q}", format=row["format"], **PLAIN).passed
    assert not check(row["source"], format=f"fixed{row['bits'] - 1}", **PLAIN).passed


def test_the_lowest_f0_passes_and_the_next_step_down_does_not():
    options = {"format": "fixed20", "scaling": "l1", "separate_numerator": False}
    rows = lowest_f0("lowpass:fs=48000", form="df1,svf", **options).by_form
    assert rows["svf"]["f0_hz"] < rows["df1"]["f0_hz"] / 4
    step = round(-6 * math.log2(rows["df1"]["f0_hz"] / 9600)) + 1
    assert check(rows["df1"]["source"], **options).passed
    assert not check(f"lowpass:fs=48000,f0={9600 * 2 ** (-step / 6):.4g}", **options).passed


def test_targets_are_chosen_among(cli):
    arguments = ["lowpass:f0=0.005", "--target", "cmsis-q15,cmsis-q31", "--input-peak", "0.5", "--json"]
    answer = json.loads(cli("choose", *arguments)[1])
    assert answer["by_form"]["cmsis-q15"] is None
    assert answer["recommended"]["target"] == "cmsis-q31"
    assert cli(*shlex.split(answer["command"])[1:])[0] == 0


@pytest.mark.parametrize(
    ("filter", "options", "message"),
    [
        ("lowpass:f0=0.1", {"widths": "32-8"}, "16,24,32 or 8-32"),
        ("lowpass:f0=0.1", {"widths": "8-99"}, "from 4 to 64"),
        ("lowpass:f0=0.1", {"min_sn": 3}, "Did you mean 'min_snr'"),
        ("lowpass", {"f0_range": (0.2, 0.1)}, "from low to high"),
        ("lowpass", {"f0_range": (0.1, 0.6)}, "Nyquist"),
        ([[1, 0, 0, 1, 0.5, 0]], {"f0_range": (0.1, 0.2)}, "Only a design"),
    ],
)
def test_bad_searches_are_refused(filter, options, message):
    with pytest.raises(InputError, match=message):
        choose(filter, **options)
