import csv
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fxverify
from fxverify.api.sweep import read_results
from fxverify.ground.errors import InputError
from fxverify.jobs.sweeps.results import results_csv
from fxverify.jobs.sweeps.table import Table, to_record
from fxverify.judgement.columns import COLUMNS, published

V1 = Path(__file__).parent / "v1" / "results.csv"


def frame_of(*rows):
    table = Table(len(rows))
    table.put(0, [to_record(published({"filter": "f", "form": "df1", "format": "fixed8"} | r)) for r in rows])
    return table.frame()


def reread(data, folder):
    (folder / "results.csv").write_bytes(data)
    return read_results(folder / "results.csv")


def v1_rows():
    return list(csv.reader(io.StringIO(V1.read_text(encoding="utf-8"))))


def saved(rows, delimiter=",", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(encoding)


def test_a_sweep_reads_back_exactly_and_pandas_agrees(tmp_path):
    frame = fxverify.sweep(types="highpass", method=["tustin", "impulse"], f0=0.1, formats=["q15", "float32"])
    assert list(frame) == list(COLUMNS)
    dtypes = {float: "float64", int: "Int64", bool: "boolean", str: "string", dict: "string"}
    assert [str(dtype) for dtype in frame.dtypes] == [dtypes[kind] for kind in COLUMNS.values()]
    assert set(json.loads(frame["sensitivity_by_coefficient"][0])) == {"1.b0", "1.b1", "1.b2", "1.a1", "1.a2"}
    pd.testing.assert_frame_equal(reread(results_csv(frame), tmp_path), frame, check_exact=True)
    plain = pd.read_csv(tmp_path / "results.csv", dtype={"snr_db": str})
    np.testing.assert_array_equal(plain["snr_db"].astype(float), frame["snr_db"])
    assert plain["stable"].isna().tolist() == [False, False, True, True]


@settings(max_examples=60)
@given(
    st.text("'=+-@ \t\r\n\",;aé1\\", min_size=1) | st.sampled_from(["NA", "None", "nan", "=1+1", "'=1"]),
    st.floats(allow_nan=False, allow_infinity=False),
    st.integers(1 - 2**63, 2**63 - 1),
)
def test_any_value_reads_back_and_no_text_is_a_formula(tmp_path, text, number, whole):
    frame = frame_of({"filter": text, "snr_db": number, "guard_bits": whole}, {})
    data = results_csv(frame)
    cell = list(csv.reader(io.StringIO(data.decode(), newline="")))[1][0]
    assert not cell.startswith(("\t", "\r"))
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert reread(data, tmp_path).loc[0, ["filter", "snr_db", "guard_bits"]].tolist() == [text, number, whole]


def test_a_version_1_file_opens_whole():
    frame, (names, *rows) = read_results(V1), v1_rows()
    assert set(names) <= set(COLUMNS)
    assert len(frame) == len(rows)
    for name, cells in zip(names, zip(*rows, strict=True), strict=True):
        assert ["" if pd.isna(value) else str(value) for value in frame[name].tolist()] == list(cells)


def as_german_excel(cell):
    if cell.lstrip("-")[:1].isdigit():
        return cell.replace(".", ",").upper()
    return {"True": "WAHR", "False": "FALSCH"}.get(cell, cell)


@pytest.mark.parametrize(
    "resave",
    [
        lambda rows: saved(rows, encoding="utf-8-sig"),
        lambda rows: saved(rows, "\t", "utf-16"),
        lambda rows: b"sep=;\r\n" + saved([map(as_german_excel, row) for row in rows], ";", "cp1252"),
        lambda rows: saved([["Sweep of Monday"], [], *rows, [""] * len(rows[0])]),
        lambda rows: saved([[name.upper() for name in rows[0][::-1]], *(row[::-1] for row in rows[1:])]),
        lambda rows: saved(rows).replace(b"\r\n", b"\r"),
        lambda rows: saved(rows).replace(b",16,", b",16.0,"),
        lambda rows: saved(rows).replace(b",fixed16,", b", Fixed16 ,"),
    ],
)
def test_a_file_that_a_spreadsheet_saved_again(resave, tmp_path):
    pd.testing.assert_frame_equal(reread(resave(v1_rows()), tmp_path), read_results(V1), check_exact=True)


def test_columns_of_other_releases(tmp_path):
    frame = reread(b"filter,form,format,novel,snr_db\nf,df1,fixed8,7,1.5\n", tmp_path)
    assert list(frame) == [*COLUMNS, "novel"]
    assert (frame["novel"][0], frame["snr_db"][0], frame["stable"].isna().all()) == ("7", 1.5, True)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "not the results.csv"),
        (b"b0,b1,b2\n1,2,1\n", "not the results.csv"),
        (b"PK\x03\x04", "workbook.*Save the sheet as CSV"),
        (b"filter,form,format\n", "no rows"),
        (b"filter,form,format,bits\nf,df1,fixed8,8\nf,df1", "line 3: The row has 2 cells"),
        (b"filter,form,format,snr_db\nf,df1,fixed8,1,5\n", "line 2: The row has 5 cells"),
        (b"filter,form,format,snr_db\nf,df1,fixed8,#####\n", "line 2: snr_db should be a number"),
        (b"filter,form,format,bits\nf,df1,fixed8,8.5\n", "bits should be a whole number"),
        (b'filter,form,format,samples\nf,df1,fixed8,"8,192"\n', "samples should be a whole number"),
        (b'filter,form,format,fs\nf,df1,fixed8,"48,000"\n', "fs should be a number"),
        (b"filter,form,format,stable\nf,df1,fixed8,maybe\n", "stable should be True or False"),
        (b"filter,form,format,form\n", "two columns named form"),
        (b"filter,form,format,bits\nTotal,,,8\n", "has no form"),
    ],
)
def test_a_damaged_file_says_what_is_wrong(data, words, tmp_path):
    with pytest.raises(InputError, match=words):
        reread(data, tmp_path)
