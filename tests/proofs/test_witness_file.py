import json
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fxverify.ground.errors import InputError
from fxverify.judgement.verdict import Fault, Witness
from fxverify.judgement.witnesses.file import read_witness, witness_json
from fxverify.judgement.witnesses.replay import replay
from tests import strategies
from tests.proofs.examples import built

# They stand for users' files of each version, so never regenerate them.
SAMPLES = sorted((Path(__file__).parent / "witnesses").glob("*.json"))


@pytest.fixture(scope="module")
def reread(tmp_path_factory):
    path = tmp_path_factory.mktemp("witness") / "witness.json"

    def read(text):
        path.write_text(text, encoding="utf-8")
        return read_witness(path)

    return read


def sample(name):
    return next(path for path in SAMPLES if path.stem == name).read_text(encoding="utf-8")


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_stored_files_replay(path):
    witness = read_witness(path)
    assert path.stem.startswith(witness.fault)
    assert replay(witness).confirmed


def test_there_is_a_sample_of_every_fault():
    assert {read_witness(path).fault for path in SAMPLES} == set(Fault)


@settings(max_examples=100)
@given(
    strategies.realized(options=strategies.fixed_options() | strategies.float_options)
    | strategies.realized(strategies.fir_filters(), st.sampled_from(["df1", "tdf2", "df1-ef2"])),
    st.text(max_size=8),
)
def test_any_realization_reads_back_the_same(reread, realized, title):
    realization = replace(realized[1], caveat="")
    state = tuple((-1,) * len(stage.initial) for stage in realization.stages)
    witness = Witness(Fault.LIMIT_CYCLE, realization, state, ((0, 3),), 0)
    assert reread(witness_json(witness, title=title + "\udc80")) == witness


def test_a_long_fir_and_a_long_input_read_back(reread):
    realization = built([([0.01] * 2000, [1])], "tdf2", wide_states=True)
    runs = ((32767, 1), (-32768, 2)) * 5000
    witness = Witness(Fault.OVERFLOW, realization, (realization.stages[0].initial,), runs, 0, 2000)
    assert reread(witness_json(witness)) == witness


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"fxverify-witness"', '"other"', "not a witness"),
        ('"version": 1', '"version": 3', "version '3'"),
        ('"version": 1', '"version": true', "version 'True'"),
        ('"version": 1', '"version": 1, "version": 1', "twice"),
        ('"version": 1', '"version": 1, "more": 0', "at more"),
        ('"version": 1,', '"version": 1', "line 4"),
        ('"input_peak": 1.0', '"input_peak": NaN', "cannot hold NaN"),
        ('"input_peak": 1.0', '"self": 1.0', "Unknown arithmetic option"),
        ('"section": 1', '"section": 2', "beyond"),
        ('"integer": 119', '"integer": 120', "coefficient 'b1'"),
        ('"multiplier": 119', '"multiplier": 120', "does not match"),
        ('"shift": 14', '"shift": 13', "does not match"),
        ('"shift": 14, ', "", "needs shift"),
        ('"of": "y1"', '"of": "y3"', "no signal 'y3'"),
        ('"of": "y1"', '"of": "y2"', "no quantizer"),
        ('{"signal": "y1"', '{"signal": "y"', "follows it"),
        ('"state": {', '"state": {"x1": 32768, ', "must fit 16 bits"),
        ('"state": {', '"state": {"x1": 0.5, ', "must fit 16 bits"),
        ("[0, 1]", "[0, 0]", r"input\[0\]"),
        ("[0, 1]", "[0, 100000000]", "past the limit"),
        pytest.param("[0, 1]", f"[0, {'9' * 5000}]", "too long", id="digits"),
        pytest.param("[0, 1]", "[" * 100_000, "too deep", id="nesting"),
    ],
)
def test_damage_is_named(reread, old, new, message):
    text = sample("limit_cycle")
    assert old in text
    with pytest.raises(InputError, match=message):
        reread(text.replace(old, new))


def places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


_junk = st.sampled_from(
    [None, True, 0, -1, 1, 3, 4096, 2**70, 2**2000, 0.5, 1e300, "", "x", "y", "y1", "word", "residue", [], {}]
)


@settings(max_examples=400)
@given(st.sampled_from(SAMPLES), st.data())
def test_any_edit_gives_a_witness_or_an_input_error(reread, path, data):
    fields = json.loads(path.read_text(encoding="utf-8"))
    for _ in range(data.draw(st.integers(1, 2))):
        found = list(places(fields))
        holder, key = found[data.draw(st.integers(0, len(found) - 1))]
        if data.draw(st.booleans()):
            holder[key] = data.draw(_junk)
        else:
            del holder[key]
    try:
        witness = reread(json.dumps(fields))
    except InputError:
        return
    assert replay(witness).explanation
