"""An exported header says when its proofs hold."""

import re

import numpy as np
import pytest

from fxverify.jobs.export import export_filter
from fxverify.judgement.overflow.proof import stressing_input
from fxverify.machine.interpreter import Interpreter
from fxverify.presentation.c.bundle import export_files

BOOST = "peaking:f0=0.05,q=1,gain_db=6"


def headers(design, **options):
    checked, program, vectors, *_ = export_filter(design, options)
    one = checked.assessment
    files = export_files(
        one.case, program, vectors, name="lp", verdicts=[], failures=[], measured=one.measured
    )
    texts = {name: re.sub(r"\s*\n \*\s*", " ", text) for name, text in files.items() if name.endswith(".h")}
    return program.realization, texts


@pytest.mark.parametrize("peak", [0.3, 1.0])
def test_both_headers_give_the_level_that_is_safe_and_a_louder_input_wraps(peak):
    realization, texts = headers(BOOST, target="cmsis-q31", input_peak=peak)
    signs = np.sign(stressing_input(realization, 300))
    assert set(texts) == {"lp.h", "lp_cmsis.h"}
    for text in texts.values():
        found = re.search(
            r"Overflow is absent ONLY for inputs within (\S+) of full scale \(the words \S+ to (\d+)", text
        )
        assert "WRAPS AROUND" in text
    assert float(found[1]) == peak or peak == 1
    for level, overflows in ((int(found[2]), False), (2**30, True)):
        engine = Interpreter(realization)
        engine.run(signs * level)
        assert bool(engine.overflows) == overflows


def test_the_command_writes_the_conditions(cli, tmp_path):
    cli("export", BOOST, "--target", "cmsis-q31", "--input-peak", "0.3", "--out", "out")
    for file in ("filter.h", "filter_cmsis.h"):
        assert "absent ONLY for inputs within 0.3 of full scale" in (tmp_path / "out" / file).read_text()


def test_a_scaled_filter_is_safe_for_every_input_but_only_from_a_cleared_state():
    text = headers(BOOST, format="q15", scaling="l1")[1]["lp.h"]
    assert "Overflow is absent for every input of the format." in text
    assert "has no limiter" in text


def test_words_at_the_edges_are_described():
    text = headers(
        BOOST, format="q31", rounding="floor", overflow="wrap", input_format="unsigned12", output_format="q15"
    )[1]["lp.h"]
    assert "Input:    12 bits with 11 fraction bits, unsigned with zero at 2048, from 0 to 4095" in text
    assert "Output:   16 bits with 15 fraction bits" in text
    assert "NOT the input's scale" not in text
    assert "For y_out, it rounds down, then saturates at 16 bits." in text
    assert "#define LP_INPUT_ZERO 2048u" in text
