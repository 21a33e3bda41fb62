import io
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from scipy import io as matlab
from scipy import signal

from fxverify.ground.errors import InputError
from fxverify.model.filter import origin
from fxverify.sources.readers.load import load
from tests.readers.samples import BARE, BINARY, FIVE, GAIN, NEGATED, SOS, TEXT, lines, response, saved

ROW = "0.25 0.5 0.25 1 -1.5 0.625\n"
SAVED_AS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n \n" + text + "\n\n").encode(),
    "word processor": lambda text: text.replace("-", "\N{MINUS SIGN}").replace(" ", "\xa0").encode(),
}


@pytest.mark.parametrize("name", TEXT | BINARY)
def test_every_layout_gives_scipys_response_and_says_what_it_is(write, name):
    said, content = (TEXT | BINARY)[name]
    result = load(write(content))
    # The fourth-order polynomial holds the response to about 1e-12; the others are exact.
    np.testing.assert_allclose(response(result.sos), response(SOS), rtol=1e-9)
    assert said in result.notes[0]
    assert "signs" in result.notes[0] or "negated" in result.notes[0]
    assert result.notes[1:] == ()


@pytest.mark.parametrize("how", SAVED_AS)
def test_every_text_layout_reads_the_same_however_it_is_saved(write, how):
    for name, (_, text) in TEXT.items():
        if (name, how) != ("toml, design", "word processor"):  # a string's hyphen is its own
            assert load(write(SAVED_AS[how](text))).sections == load(write(text)).sections, name


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        ("Filter für Kanal 1", "cp1252"),
        ("Фильтр нижних частот", "cp1251"),
        ("低域通過フィルタの係数表", "cp932"),
    ],
)
def test_a_title_in_a_legacy_code_page(write, title, encoding):
    np.testing.assert_array_equal(load(write(f"{title}\n{lines(SOS)}".encode(encoding))).sos, SOS)


@pytest.mark.parametrize(
    "title",
    [
        "Filter A: low-pass",
        "4th order, fc = 1000.5 Hz",
        "DC gain: 2.0",
        "Band [300, 3400]",
        "SOS 1",
        "2024-01-05",
    ],
)
def test_a_title_changes_nothing(write, title):
    np.testing.assert_array_equal(load(write(f"{title}\n{lines(SOS)}")).sos, SOS)


def test_name_source_and_sample_rate(write):
    path = write("Sample rate: 8000 Hz\n" + ROW, "mine.txt")
    result = load(str(path))
    assert (result.name, origin(result).source, result.fs) == ("mine.txt", str(path), 8000)
    overridden = load(path, fs=16000)
    assert overridden.fs == 16000
    assert overridden.notes[1].startswith("Warning: The file says fs = 8000")


def test_a_design_string():
    np.testing.assert_allclose(response(load("butter-lowpass:order=4,f0=1000", fs=48000).sos), response(SOS))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no filter coefficients"),
        (ROW + "1 2 1 1 -1.25\n", "line 2: this row has fewer"),
        ("0.25 O.5 0.25 1 -1.5 0.625\n" + ROW, "line 1: 'O.5' is not a number"),
        ("0.1,#DIV/0!\n0.2,-0.5\n0.1,0.2\n", "line 1: '#DIV/0!'"),
        ("0.1,about 1.0\n0.2,-0.5\n0.1,0.2\n", "line 1: 'about 1.0'"),
        ("0.1\n#N/A\n0.3\n", "line 2: '#N/A'"),
        ("nan nan nan nan nan nan\n" + ROW, "line 1: 'nan' is not a finite"),
        (ROW + "1 2 1 0 1 1\n1 2 1 1 0 0\n", "line 2: section 2 has a0 = 0"),
        ("b0,b1,b2,a0,a1,a2\n1,2,1,,-1.5,0.6\n", "line 2: a value is missing"),
        ("b0,b1,b2,a0,a1,a2\n1,2,1,1,(1.5),0.6\n", r"line 2: '\(1.5\)'"),
        ("b0 = 1\nb1 = 2\nb2 = 1\na1 = -1.5\n", "a2 is missing"),
        ("3,487;6,973;3,487;8,192;-3,763;432\n", "line 1: .*thousands"),
        ("1,5\n2,5\n", "line 1: .*decimal comma, or two columns"),
        ("   1.0e-03 *\n\n" + ROW, "line 1: MATLAB printed"),
        (f"[[{ROW}]\n ...\n [{ROW}]]", "line 3: '...' means"),
        ("[0.1 0.2 0.3 ...\n 0.3 0.2 0.1]", "line 1: '...' means"),
        ("\n[[1, 2, 1, 1, -1.5, 0.6],\n", "line 2: this bracket is never closed"),
        ("b = [1 2 1]/4\na = [1 0.5]", "line 1: .*nothing is evaluated"),
        (f"sos = [{ROW}]\ng = 1/32", "line 3: .*nothing is evaluated"),
        ("a = [1, -0.5]\nb = firwin(9, 0.1)", "only a denominator"),
        (f"low_sos = [{ROW}]\nhigh_sos = [{ROW}]", "'low_sos' on line 1, 'high_sos' on line 3"),
        ("[0.5+0.2j, 0.5-0.2j]", "complex"),
        (f"SOS Matrix:\n{ROW}Scale Values:\n1\n2\n3\n", "3 scale values"),
        ("% Coefficient Format: Hexadecimal\nNumerator:\n4000\n2000\n", "line 1: .*decimal format"),
        ("biquad1,\nb0=1,\nb1=0,\nb2=0,\na1=0,\nbiquad2,", "line 1: this biquad lacks a2"),
        ("[sweep]\nf0 = [0.1]\n", "case file"),
        ("[filter]\nsos = [[1, 0, 0, 1, 0, 0]]\ngian = 2\n", "Did you mean 'gain'"),
        (ROW * 65, "65 sections; the limit is 64"),
        ("0.25\n" * 16385, "limit of 16,384"),
        ("0.25\n" * 140000, "limit of 65,536 numbers"),
        (b"\x80\x04\x95", "pickle"),
        (saved(np.save, np.array([{}], dtype=object)), "pickled"),
        (saved(np.savez, sos=np.array([{}], dtype=object)), "pickled"),
        (saved(np.save, SOS)[:-8], "too short"),
        (saved(matlab.savemat, {"SOS": SOS, "G": [1j, 1, 1]}), "Cannot use 'G'"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM", "'-v7'"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_a_faulty_file_is_refused_with_its_line_and_cause(write, content, message):
    with pytest.raises(InputError, match=message):
        load(write(content))


def test_missing_files_folders_and_bad_flags(tmp_path, write):
    with pytest.raises(InputError, match="There is no file"):
        load(str(tmp_path / "lowpass.txt"))
    with pytest.raises(InputError, match="is a folder"):
        load(tmp_path)
    with pytest.raises(InputError, match="Did you mean 'negated'"):
        load(write(ROW), feedback_sign="negate")


def test_size_limits_also_hold_for_what_is_compressed(write):
    with pytest.raises(InputError, match="limit of 4 MiB"):
        load(write(b"0" * (4 * 2**20 + 1)))
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        packed.writestr("sos.npy", bytes(33 * 2**20))
    for content in archive.getvalue(), saved(matlab.savemat, {"x": np.zeros(2**22 + 1)}, do_compression=True):
        with pytest.raises(InputError, match="limit of 32 MiB"):
            load(write(content))


@pytest.mark.parametrize("order", [4, 5])
def test_two_rows_are_b_and_a_when_only_that_is_stable(write, order):
    b, a = signal.butter(order, 0.1)
    expected = response(signal.butter(order, 0.1, output="sos"))
    np.testing.assert_allclose(response(load(write(lines([b, a]))).sos), expected, rtol=1e-8)


def test_a_symmetric_first_row_is_a_numerator(write):
    # At this cutoff the two rows would also make stable sections of five columns.
    expected = response(signal.butter(4, 0.45, output="sos"))
    np.testing.assert_allclose(response(load(write(lines(signal.butter(4, 0.45)))).sos), expected, rtol=1e-8)


def test_sections_listed_one_value_a_line_are_not_taken_for_taps(write):
    sos = signal.butter(4, 0.45, output="sos")
    path = write(lines(sos[:, [0, 1, 2, 4, 5]].reshape(-1, 1)))
    with pytest.raises(InputError, match=r"--layout five-columns.*--layout fir"):
        load(path)
    np.testing.assert_array_equal(load(path, layout="five-columns", feedback_sign="scipy").sos, sos)


def test_two_rows_that_are_stable_both_ways_need_the_layout(write):
    path = write("0.5 0.25 0.125 2 0.5 0.25\n1 0.25 0.125 0.5 0.0625 0.03125\n")
    with pytest.raises(InputError, match=r"--layout sos.*--layout ba"):
        load(path)
    assert load(path, layout="sos").sections[0].a == (1, 0.25, 0.125)
    assert len(load(path, layout="ba").sections) == 3


def test_an_all_pass_is_symmetric_but_is_not_an_fir(write):
    assert load(write("0.5 -1.25 1 1 -1.25 0.5")).sections[0].a == (1, -1.25, 0.5)
    with pytest.raises(InputError, match=r"--layout five-columns.*--layout fir"):
        load(write("0.5 -1.25 1 -1.25 0.5"))


def test_five_columns_that_are_stable_both_ways_need_the_sign(write):
    path = write("0.3 0.6 0.3 0.125 0.25\n")
    with pytest.raises(InputError, match=r"stable with either sign.*--feedback-sign"):
        load(path)
    assert load(path, feedback_sign="scipy").sections[0].a == (1, 0.125, 0.25)
    assert load(path, feedback_sign="negated").sections[0].a == (1, -0.125, -0.25)
    assert load(write("b0 b1 b2 -a1 -a2\n0.3 0.6 0.3 0.125 0.25\n")).sections[0].a == (1, -0.125, -0.25)


def test_above_a_quarter_of_the_sample_rate_a1_is_positive_in_scipys_signs(write):
    sos = signal.butter(4, 0.9, output="sos")
    np.testing.assert_array_equal(load(write(lines(sos[:, [0, 1, 2, 4, 5]]))).sos, sos)


def test_the_wrong_sign_is_reported_and_never_mended(write):
    path = write("float32_t c[] = {" + lines(FIVE, ",", end=",") + "};")
    result = load(path)
    np.testing.assert_array_equal(result.sos[:, 4:], NEGATED[:, 3:])
    assert result.notes[1].startswith("Warning: The filter is unstable as written, but stable with a1 and a2")
    np.testing.assert_array_equal(load(path, feedback_sign="scipy").sos, SOS)


@pytest.mark.parametrize(("digits", "warns"), [(6, True), (12, False)])
def test_too_few_digits_for_the_poles(write, digits, warns):
    # At 20 Hz, 1 + a1 + a2 is 6.8e-6: six decimals leave it in doubt by a seventh.
    text = " ".join(
        f"{value:.{digits}f}" for value in signal.butter(2, 20, "high", fs=48000, output="sos")[0]
    )
    assert any("too few for the poles" in note for note in load(write(text)).notes) == warns


@pytest.mark.parametrize("row", ["1 0 0 1 -0.5 0", "1 -1 0 1 -0.995 0", "1 0 0 1 -0.9375 0"])
def test_values_chosen_by_hand_raise_no_warning(write, row):
    assert load(write(row)).notes[1:] == ()


def test_a_gain_kept_in_another_file(write):
    path = write(saved(matlab.savemat, {"SOS": BARE}))
    assert "--gain" in load(path).notes[1]
    in_mat = write(saved(matlab.savemat, {"G": [GAIN * 4, 0.5, 0.5]}), "g.mat")
    for gain in GAIN, repr(GAIN), in_mat, str(write(f"{GAIN!r}\n1\n1\n", "g.txt")):
        result = load(path, gain=gain)
        np.testing.assert_allclose(response(result.sos), response(SOS), rtol=1e-12)
        assert result.notes[1:] == ()


def test_an_integer_matlab_header_is_divided_by_each_rows_own_a0(write):
    text = """/* Numerator : s16,13; Scale Values : s16,19 */
    const int16_T NUM[3][3] = {{512, 0, 0}, {8192, 16384, 8192}, {32767, 0, 0}};
    const int16_T DEN[3][3] = {{16384, 0, 0}, {8192, -12288, 5120}, {32767, 0, 0}};"""
    assert load(write(text)).sos.tolist() == [[1 / 32, 1 / 16, 1 / 32, 1, -1.5, 0.625]]


@pytest.mark.parametrize("count", [5, 6, 10, 12, 31])
def test_fir_taps_stay_one_line(write, count):
    taps = signal.firwin(count, 0.2)
    values = ", ".join(map(repr, taps.tolist()))
    for text in (
        lines(taps[:, None]),
        values,
        f"Numerator:\n{lines(taps[:, None])}",
        f"float c[] = {{{values}}};",
    ):
        (section,) = load(write(text)).sections
        assert (section.b, section.a) == (tuple(taps), (1,))


def test_a_wrapped_list_of_taps(write):
    assert load(write("0.1, 0.2, 0.3,\n0.4, 0.5, 0.6,\n0.7")).sections[0].b == (
        0.1,
        0.2,
        0.3,
        0.4,
        0.5,
        0.6,
        0.7,
    )


def test_a_cmsis_fir_is_scaled_and_reversed(write):
    text = "q15_t c[3] = {16384, 8192, -4096};\nvoid f(void) { arm_fir_init_q15(&s, 3, c, z, 1); }"
    assert load(write(text)).sections[0].b == (-0.125, 0.25, 0.5)


def test_a_text_file_imports_nothing_heavy(write):
    code = (
        "import sys; from fxverify.sources.readers.load import load; load(sys.argv[1]); "
        "print([name for name in ('scipy', 'pandas', 'charset_normalizer') if name in sys.modules])"
    )
    run = subprocess.run([sys.executable, "-c", code, write(ROW)], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "[]"
