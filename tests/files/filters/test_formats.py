import json
import re
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from scipy import signal, sparse

from filter_files import (
    BINARY,
    FIR,
    IIR,
    SOS,
    SOS_FCF,
    SOURCE,
    TAPS,
    TEXT,
    UNSCALED,
    A,
    B,
    console,
    fcf,
    mat,
    npz,
    octave,
    row,
    table,
)
from posreal.files.filters import typed
from posreal.realizations.driver import realize
from posreal.systems.system import System

ALL = TEXT | BINARY | SOURCE
SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows": lambda text: text.replace("\n", "\r\n").replace("-0", "\u20130").encode("cp1252"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "Unicode minus": lambda text: re.sub(r"-(?=\d)", "\u2212", text),
    "capitals": str.upper,
    "code fence": lambda text: f"```\n{text}\n```\n",
}
TABLES = [name for name in TEXT if name.endswith((".csv", ".cmsis"))] + ["column.txt"]
SPREADSHEETS = {
    "title": lambda text: "Low-pass, 2nd try at 48 kHz\n\n" + text,
    "title that names a radix": lambda text: "Binary point lowpass\n" + text,
    "short title": lambda text: "Coefficients\n" + text,
    "title above an empty field": lambda text: 'My filter\n""\n' + text,
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "hinted semicolons": lambda text: "sep=;\n" + text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t").replace(".", ","),
    "quotes": lambda text: re.sub(r"[^,\n]+", lambda field: '"' + field[0].replace(".", ",") + '"', text),
    "empty margins": lambda text: ",,,\n" + re.sub(r"(?m)^(.+)$", r",\1,,", text),
}


def assert_impulse(reading, expected):
    assert reading.system.impulse(len(expected)).ravel() == pytest.approx(expected, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("name", ALL)
def test_each_format_gives_scipys_impulse_response(load, name):
    reading = load(name, ALL[name][0])
    assert_impulse(reading, ALL[name][1])
    assert reading.system.name is None


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_file_reads_the_same_however_it_is_saved(load, saving):
    for name, (text, expected) in TEXT.items():
        if not (saving == "capitals" and name.startswith("pyfda")):
            assert_impulse(load(name, SAVINGS[saving](text)), expected)


@pytest.mark.parametrize("saving", [saving for saving in SAVINGS if saving not in ("capitals", "blank lines")])
def test_source_reads_the_same_however_it_is_saved(load, saving):
    for name, (text, expected) in SOURCE.items():
        assert_impulse(load(name, SAVINGS[saving](text)), expected)


@pytest.mark.parametrize("name", SOURCE)
def test_source_needs_no_extension(load, name):
    text, expected = SOURCE[name]
    assert_impulse(load("filter", text.replace("... first", "...")), expected)


@pytest.mark.parametrize("saving", SPREADSHEETS)
def test_a_table_reads_the_same_from_a_spreadsheet(load, saving):
    for name in TABLES:
        assert_impulse(load(name, SPREADSHEETS[saving](TEXT[name][0])), TEXT[name][1])


@pytest.mark.parametrize("name", ["sos.fcf", "hex.coe", "rew.txt", "iir.csv", "ba.json", "sos.mat", "ba.npz"])
def test_content_counts_before_the_extension(load, name):
    assert_impulse(load("filter.dat", ALL[name][0]), ALL[name][1])


@pytest.mark.parametrize("name", ["sos.fcf", "rew.txt"])
def test_decimal_commas_in_a_tools_format(load, name):
    assert_impulse(load(name, TEXT[name][0].replace(".", ",")), IIR)


def test_json_as_people_type_it(load):
    text = '// mine\n{"name": "\u8868 //,]", "B": ["\u22121", 2,],}'
    for content in (text, text.replace("\u2212", "-").encode("cp932")):
        reading = load("f.json", content)
        assert reading.system.name == "\u8868 //,]"
        assert_impulse(reading, [-1, 2, 0])


def test_digits_beyond_a_double_survive_and_scale_values_multiply_exactly(load):
    digits = "0.100000000000000000000000007"
    assert load("f.csv", f"{digits}\n1\n").system.to_dict()["b"][0] == digits
    assert load("f.toml", f"b = [{digits}]").system.to_dict()["b"] == [digits]
    reading = load("f.fcf", fcf(f"SOS Matrix:\n3 0 0 1 0 0\nScale Values:\n{digits}\n0.1\n"))
    assert Fraction(reading.system.to_dict()["sos"][0][0]) == Fraction(digits) * 3 / 10


def test_notes_below_an_fcf_are_not_scale_values(load):
    assert_impulse(load("f.fcf", SOS_FCF + "\n\ngain at 0 Hz\n16443\n"), IIR)
    reading = load(
        "f.fcf", fcf("SOS Matrix:\n1 1 0 1 0 0\n\nScale Values:\n0.5\n\n\n16443\n", "Number of Sections : 1")
    )
    assert_impulse(reading, [0.5, 0.5, 0])
    assert "taken as a note" in reading.warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "warning"),
    [
        ("f.mat", mat({"SOS": UNSCALED}), "no gain"),
        ("f.fcf", SOS_FCF.partition("Scale")[0], "no Scale Values"),
        ("f.coe", "radix=10;\ncoefdata=1,2,", "no closing semicolon"),
        ("f.mat", mat({"b": B, "feedback": A}), "not used: feedback"),
        ("f.mat", mat({"b": B, "a": A, "gain": 2}), "not used: gain"),
        ("f.mat", mat({"num": B, "den": A}), "--domain s"),
        ("f.csv", TEXT["sections.csv"][0], "--layout sos5-negated"),
        ("f.csv", "Order 2\n1\n2\n1\n", "taken as a title"),
        ("f.txt", "5 is the first\n6\n", "taken as a title"),
        ("f.txt", "0.25 first tap\n0.5\n", "taken as notes"),
        ("f.txt", "b0 1\nb1 2\nbz 1\n", "not used: bz"),
        ("f.txt", "b,1,2\ndivisor,3\n", "not used: divisor"),
        ("f.csv", "0.1,0.2,0.1,1.1,-0.4\n", "CMSIS"),
        ("f.h", "int h[] = {1, 2, 1};", "mind the gain"),
        ("f.h", "#define GAIN 4\nfloat h[] = {1, 2, 1};", "not used: GAIN"),
        ("f.v", SOURCE["assigns.v"][0], "check the order"),
        ("f.txt", "".join(map(partial(console, digits=4), "ba", signal.butter(2, 0.03))), "uncertain by about"),
    ],
    ids=range(17),
)
def test_a_doubt_is_voiced(load, name, content, warning):
    assert warning in " ".join(load(name, content).warnings)


@pytest.mark.parametrize("name", ["matlab-console.txt", "sections.h", "fixed-fir.h", "cmsis.c", "notes.csv", "row.csv"])
def test_a_sure_reading_has_no_warning(load, name):
    assert load(name, ALL[name][0]).warnings == ()


def test_sample_rates(load):
    assert load("f.npz", npz(b=B, a=A, fs=8000)).system.fs == 8000
    assert load("f.csv", "fs,100\n1\n2\n").system.fs == 100
    assert load("f", TEXT["fir"][0]).system.fs == 8000
    assert load("f.npz", BINARY["pyfda.npz"][0]).system.fs == 48000
    assert load("f.json", TEXT["pyfda-ba.json"][0].replace("kHz", "f_S")).system.fs is None


def test_analog_filters_are_in_descending_powers_of_s(load):
    for reading in (
        load("f.csv", "restype,iir\nparamtype,analog\nb,3\na,1,2\n"),
        load("f.mat", mat({"b": 3, "a": [1, 2]}), domain="s"),
        typed(num="3", den="1 2", domain="s"),
    ):
        assert reading.system.domain == "s"
        assert reading.system.response(1j).item() == pytest.approx(3 / (2 + 1j))


def test_zeros_and_poles_keep_their_delay(load):
    poles = "# name: p\n# type: complex matrix\n# rows: 2\n# columns: 1\n (0.5,0.25)\n (0.5,-0.25)\n"
    expected = signal.lfilter([0, 0, 2], [1, -1, 0.3125], signal.unit_impulse(9))
    assert_impulse(load("f.txt", octave(z=np.zeros((0, 0)), k=2) + poles, domain="z"), expected)
    variables = {"z": np.zeros((0, 1)), "p": [0.5 + 0.25j, 0.5 - 0.25j], "k": 2}
    assert_impulse(load("f.mat", mat(variables), domain="z"), expected)
    assert_impulse(load("f.mat", mat(variables, format="4"), domain="z"), expected)


def test_state_space_in_each_storage(load):
    F, G, H = np.array([[0.5, 0.25], [0, -0.25]]), np.array([[1], [2]]), np.array([[3, 1]])
    expected = signal.dimpulse((F, G, H, 0, 1), n=9)[1][0].ravel()
    rest = octave(B=G, C=H, D=0)
    for content in (
        mat({"A": sparse.csc_array(F), "B": G.astype(np.uint8), "C": H, "D": 0}),
        npz(A=F, B=G.ravel(), C=H.ravel()),
        rest + "# name: A\n# type: sparse matrix\n# nnz: 3\n# rows: 2\n# columns: 2\n1 1 0.5\n1 2 0.25\n2 2 -0.25\n",
        rest + "# name: A\n# type: float matrix\n# ndims: 2\n 2 2\n0.5\n0\n0.25\n-0.25\n",
    ):
        assert_impulse(load("f.mat", content, domain="z"), expected)
    diagonal = rest + "# name: A\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n0.5\n-0.25\n"
    assert_impulse(load("f.mat", diagonal, domain="z"), [0, 5, 1, 0.875])


def test_octave_containers(load):
    struct = "# name: f\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n" + octave(b=B, a=A)
    cell = "# name: c\n# type: cell\n# rows: 1\n# columns: 1\n" + octave(**{"<cell-element>": TAPS})
    title = "# name: title\n# type: string\n# elements: 1\n# length: 3\nlow\n"
    assert_impulse(load("f.txt", title + struct + cell, variable="f"), IIR)
    assert_impulse(load("f.txt", title + struct + cell, variable="c{1}"), FIR)


def test_one_name_brings_its_partner(load):
    content = mat({"SOS": UNSCALED, "G": SOS[0, 0], "b_low": B, "a_low": A, "h": TAPS})
    assert_impulse(load("f.mat", content, variable="sos"), IIR)
    assert_impulse(load("f.mat", content, variable="b_low"), IIR)
    assert_impulse(load("f.mat", content, variable="b_low", layout="taps"), B)


def test_coefficients_as_variables_of_their_own(load):
    assert_impulse(load("f.mat", mat({"b0": 1, "b1": 2, "a1": -0.5, "g": 2})), [2, 5, 2.5])
    assert_impulse(load("f.mat", mat({"b0": 1, "b1": 2, "Num": B, "Den": A})), IIR)


def test_an_option_that_agrees_with_the_file_is_accepted(load):
    assert_impulse(load("f.fcf", SOS_FCF, layout="sos", domain="z"), IIR)
    assert_impulse(load("f.csv", f"b,{row(B)}\na,{row(A)}", layout="ba"), IIR)
    assert_impulse(load("f.csv", "b0,b1,b2,a0,a1,a2\n" + table(SOS), layout="sos"), IIR)


def test_a_saved_realization_reads_back(load):
    saved = realize(System(b=[0.1], a=[1, -0.9], name="smoother"))
    reading = load("r.json", json.dumps(saved.to_dict()), domain="z")
    assert reading.realization.to_dict() == saved.to_dict()
    assert reading.system.name == "smoother"


@pytest.mark.parametrize("a", ["1,-0.9", "[1, \u22120.9]", "1 -9/10", "1;-0,9", " 1,-9e-1, "])
def test_typed_coefficients(a):
    assert_impulse(typed(b="0.1", a=a), [0.1, 0.09, 0.081])
