"""What other programs write. SciPy, or the definition of each band, is the oracle."""

import io

import numpy as np
import openpyxl
import pytest
from scipy import signal

from fxverify.ground.errors import InputError
from fxverify.sources.readers.load import load
from fxverify.sources.readers.signal import read_signal
from tests.readers.samples import SOS, response
from tests.readers.test_preset import HALF_POWER, gain_db

WORDS = (-256, 0x1A00, 0x4C00, 0x1A00, -256)
BANDS = """filters:
  bass:
    type: Biquad
    parameters: {type: Peaking, freq: 80, q: 1.5, gain: 4}
  mid: {type: Biquad, parameters: {type: Peaking, freq: 9000, q: 8, gain: -3}}
  level: {type: Gain, parameters: {gain: -6}}
"""


@pytest.mark.parametrize(
    "text",
    [
        "Radix = 16;\nCoefficient_Width = 16;\nCoefData = ff00,\n1a00,\n4c00,\n1a00,\nff00;",
        "; a comment, 1\nradix=10;\ncoefdata=-256,6656,\n19456,6656,-256;",
        "radix = 2;\ncoefdata =\n" + " ".join(f"{word & 0xFFFF:016b}" for word in WORDS) + ";",
        "// taps\nff00\n1a00\n4c00\n1a00\nff00\n",
        "0xFF00, 0x1A00, 0x4C00, 0x1A00, 0xFF00",
        "3ff00\n01a00\n04c00\n01a00\n3ff00\n",
        "16'hff00\n16'h1a00\n16'h4c00\n16'h1a00\n16'hff00\n",
        "const uint16_t taps[] = {0xFF00, 0x1A00, 0x4C00, 0x1A00, 0xFF00};",
    ],
)
def test_hexadecimal_words_are_twos_complement(write, text):
    assert load(write(text), frac_bits=15).sections[0].b == tuple(word / 2**15 for word in WORDS)


def test_the_scale_and_width_of_words(write):
    assert load(write("Radix = 16;\nCoefficient_Width = 10;\nCoefData = 3c0, 100, 3c0;")).sections[0].b == (
        -0.125,
        0.5,
        -0.125,
    )
    assert load(write("0x3e800000\n0x3f000000\n0x3e800000")).sections[0].b == (0.25, 0.5, 0.25)
    with pytest.raises(InputError, match="32 bits, or 28"):
        load(write("0x0FFF0000\n0x00400000\n0x0FFF0000"))
    with pytest.raises(InputError, match="line 3: '1g00' is no word"):
        load(write("Radix = 16;\nCoefData = ff00,\n1g00;"))


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ("Biquad, parameters: {type: Lowshelf, freq: 200, slope: 6, gain: 8}", {0: 8, 200: 4, 24000: 0}),
        ("Biquad, parameters: {type: LowshelfFO, freq: 200, gain: 8}", {0: 8, 200: 4, 24000: 0}),
        ("Biquad, parameters: {type: HighshelfFO, freq: 2000, gain: -6}", {0: 0, 2000: -3, 24000: -6}),
        ("Biquad, parameters: {type: AllpassFO, freq: 2000}", {0: 0, 2000: 0}),
        ("Biquad, parameters: {type: HighpassFO, freq: 2e3}", {2000: HALF_POWER, 24000: 0}),
        ("Biquad, parameters: {type: Free, a1: -0.9, a2: 0, b0: 1, b1: 0, b2: 0}", {0: 20}),
        (
            "Biquad, parameters: {type: GeneralNotch, freq_z: 90, freq_p: 50, q_p: 1, normalize_at_dc: true}",
            {0: 0},
        ),
        (
            "Biquad, parameters: {type: LinkwitzTransform, freq_act: 100, q_act: 1, freq_target: 10, "
            "q_target: 1}",
            {0: 40, 24000: 0},
        ),
        ("BiquadCombo, parameters: {type: ButterworthLowpass, freq: 900, order: 5}", {0: 0, 900: HALF_POWER}),
        (
            "BiquadCombo, parameters: {type: LinkwitzRileyHighpass, freq: 900, order: 6}",
            {900: 2 * HALF_POWER},
        ),
        ("BiquadCombo, parameters: {type: Tilt, gain: 6}", {0: -3, 24000: 3}),
        ("DiffEq, parameters: {a: [1, -0.9], b: [1]}", {0: 20}),
    ],
)
def test_camilladsps_filters(write, parameters, expected):
    result = load(write(f"devices: {{samplerate: 48000}}\nfilters:\n  one: {{type: {parameters}}}"))
    np.testing.assert_allclose(gain_db(result, *expected), list(expected.values()), atol=1e-6)


def test_camilladsps_pipeline_decides(write):
    np.testing.assert_allclose(gain_db(load(write(BANDS), fs=48000), 0, 80, 9000), [-6, -2, -9], atol=1e-3)
    with pytest.raises(InputError, match="--fs"):
        load(write(BANDS))
    steps = "pipeline:\n- {type: Filter, channel: 0, names: [bass]}\n"
    steps += "- {type: Filter, channels: [1], names: [mid]}"
    with pytest.raises(InputError, match=r"--array 0:  .*\n  --array 1:  "):
        load(write(BANDS + steps), fs=48000)
    np.testing.assert_allclose(
        gain_db(load(write(BANDS + steps), fs=48000, array="1"), 0, 9000), [0, -3], atol=1e-6
    )


@pytest.mark.parametrize(
    ("band", "expected"),
    [
        ("HP Q     Fc    35.0 Hz  Q  0.900", {35: 20 * np.log10(0.9)}),
        ("LS Q     Fc   180.0 Hz  Gain   2.50 dB Q  0.600", {0: 2.5, 180: 1.25}),
        ("HS Q     Fc    2000 Hz  Gain  -4.00 dB Q  0.700", {0: 0, 2000: -2}),
        ("All pass  Fc   950.0 Hz  Q  0.500", {950: 0}),
        ("IIR Order 1 Coefficients 0.5 0.5 1 0", {0: 0, 12000: HALF_POWER}),
    ],
)
def test_rews_and_equalizer_apos_names(write, band, expected):
    result = load(write(f"Filter Settings file\n\nEqualiser: Generic\nFilter bass: ON  {band}"), fs=48000)
    np.testing.assert_allclose(gain_db(result, *expected), list(expected.values()), atol=1e-6)
    assert result.notes[1:] == ()


def test_rews_notches_and_its_table(write):
    for band, q in ("Notch Q  Fc 410.0 Hz  Q  8.000", 8), ("Notch    Fc 410.0 Hz", 30):
        sine, cosine = np.sin(angle := 2 * np.pi * 410 / 48000) / (2 * q), -2 * np.cos(angle)
        expected = np.array([[1, cosine, 1, 1 + sine, cosine, 1 - sine]]) / (1 + sine)
        np.testing.assert_allclose(load(write(f"Filter  1: ON  {band}"), fs=48000).sos, expected)
    table = "Generic\nNumber\tEnabled\tControl\tType\tFrequency(Hz)\tGain(dB)\tQ\tBandwidth(Hz)\n"
    rows = "1\tTrue\tAuto\tPK\t63.5\t-5.2\t4.1\t15.5\n2\tFalse\tAuto\tPK\t70\t9\t1\t70\n3\tTrue\tAuto\tNone\n"
    assert gain_db(load(write(table + rows), fs=48000), 63.5) == pytest.approx([-5.2])


def test_an_equaliser_with_another_q(write):
    result = load(write("Equaliser: DCX2496\nFilter 1: ON PEQ Fc 100 Hz Gain 6 dB Q 1"), fs=48000)
    assert "'DCX2496', which may define Q in another way" in result.notes[1]


@pytest.mark.parametrize(
    ("kind", "one", "other"), [("Device", "Speakers", "Head set"), ("Stage", "pre-mix", "capture")]
)
def test_devices_and_stages_are_not_merged(write, kind, one, other):
    path = write(
        f"{kind}: {one}\nPreamp: -6 dB\nFilter: ON PK Fc 100 Hz Gain 6 dB Q 1\n"
        f"{kind}: {other}\nPreamp: -3 dB\nFilter: ON PK Fc 3000 Hz Gain -4 dB Q 2\n"
    )
    with pytest.raises(InputError, match=f"--array {one}:"):
        load(path, fs=48000)
    np.testing.assert_allclose(gain_db(load(path, fs=48000, array=other), 0, 3000), [-3, -7], atol=1e-6)


def test_mkfilters_three_outputs(write):
    b, a = signal.butter(3, 0.2)
    gain, (a3, a2, a1) = float(1 / b[0]), (-a[:0:-1]).tolist()
    relation = (
        f"Command line: mkfilter -Bu -Lp -o 3 -a 0.1\ngain at dc    :   mag = {gain!r}   phase = 0.0 pi\n\n"
        "Recurrence relation:\ny[n] = (  1 * x[n- 3])\n + (  3 * x[n- 2])\n + (  3 * x[n- 1])\n + (  1 * "
        "x[n- 0])\n\n"
        f" + ( {a3} * y[n- 3])\n + ( {a2} * y[n- 2])\n + ( {a1} * y[n- 1])\n"
    )
    listed = (
        f"mkfilter -Bu -Lp -o 3 -a 0.1 -l\nG  = {gain}\nNZ = 3\n1\n3\n3\n1\nNP = 3\n{a3}\n{a2}\n{a1}\n-1\n"
    )
    code = f"""#define GAIN {gain}
    static float xv[4], yv[4];
    static void filterloop() {{ for (;;) {{
        xv[0] = xv[1]; xv[1] = xv[2]; xv[2] = xv[3];
        xv[3] = `next input value' / GAIN;
        yv[0] = yv[1]; yv[1] = yv[2]; yv[2] = yv[3];
        yv[3] = (xv[0] + xv[3]) + 3 * (xv[1] + xv[2]) + ( {a3} * yv[0]) + ( {a2} * yv[1]) + ( {a1} * yv[2]);
        `next output value' = yv[3]; }} }}"""
    for text in relation, listed, code:
        np.testing.assert_allclose(response(load(write(text)).sos), response(signal.tf2sos(b, a)), rtol=1e-9)
    with pytest.raises(InputError, match="GAIN is not made of constants"):
        load(write(code.partition("\n")[2]))


@pytest.mark.parametrize(
    ("names", "frac_bits"),
    [("EQ10B1 EQ11B1 EQ12B1 EQ11A1 EQ12A1", 23), ("EQB0_1 EQB1_1 EQB2_1 EQA1_1 EQA2_1", 24)],
)
def test_sigmastudios_exports(write, names, frac_bits):
    values = [0.0675, 0.135, 0.0675, 1.143, -0.4128]
    words = [round(value * 2**frac_bits) for value in values]
    params, header = "", "/* Module Low pass - General (2nd order)*/\n"
    for address, (name, value, word) in enumerate(zip(names.split(), values, words, strict=True)):
        data = " ,\t".join(f"0x{byte:02X}" for byte in word.to_bytes(4, signed=True))
        params += f"Cell Name  = Low pass\nParameter Name  = {name}\nParameter Address = {address}\n"
        params += f"Parameter Value  = {value}\nParameter Data :\n{data} ,\n\n"
        header += f"#define MOD_{name}_FIXPT 0x{int(value * 2**frac_bits) % 2**32:08X}\n"
        header += f"#define MOD_{name}_VALUE SIGMASTUDIOTYPE_FIXPOINT_CONVERT({value})\n"
    for text in params, header:
        assert (load(write(text)).sos * 2**frac_bits).tolist() == [
            [*words[:3], 2**frac_bits, -words[3], -words[4]]
        ]
    path = write(params + params.replace("Low pass", "Other").replace("0.135", "0.1"))
    with pytest.raises(InputError, match=r"--array .Low pass.:  low-pass"):
        load(path)
    assert len(load(path, array="low pass,other").sections) == 2


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def test_workbooks(write):
    table = [
        ["My filter"],
        [],
        [None, "b0", "b1", "b2", "a0", "a1", "a2"],
        *([None, *row] for row in SOS.tolist()),
    ]
    np.testing.assert_allclose(load(write(workbook(Low=table))).sos, SOS, rtol=1e-15)
    path = write(workbook(Low=table, Taps=[[0.25], [0.5], [0.25]]))
    with pytest.raises(InputError, match=r"--array Low:  low-pass.*\n  --array Taps"):
        load(path)
    assert load(path, array="Taps").sections[0].b == (0.25, 0.5, 0.25)
    for lost in "=1/4", "#DIV/0!":
        with pytest.raises(InputError, match="Cell A1"):
            load(write(workbook(Taps=[[lost], [0.5], [0.25]])))
    with pytest.raises(InputError, match="damaged"):
        load(write(workbook(Low=table)[:-30]))


@pytest.mark.parametrize(
    "text",
    [
        "tap\nabout 0.0125\n-0.1\n0.35\n0.5\n0.35\n-0.1\n0.0125\n",
        "0.0125 V\n-0.1\n0.35\n",
        'tap\n""\n-0.1\n0.35\n',
        "n,tap\n0,\n1,-0.1\n2,0.35\n3,0.5\n",
        "tap\nn/a\n-0.1\n0.35\n",
    ],
)
def test_a_damaged_first_value_is_an_error(write, text):
    for read in load, read_signal:
        with pytest.raises(InputError, match=r"line [12]: "):
            read(write(text))


@pytest.mark.parametrize(
    "text", ["b,a\n0.25,\n0.5,\n0.25,\n", "b;a\n0,25;\n0,5;\n", "b = [0.25, 0.5, 0.25]\na = []\n"]
)
def test_an_empty_denominator_is_an_error(write, text):
    with pytest.raises(InputError, match="line 2: "):
        load(write(text))
