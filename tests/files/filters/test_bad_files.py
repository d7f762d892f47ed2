import io
import json
import os
import pathlib
import random
import re
import struct
import zipfile
import zlib

import numpy as np
import pytest

from filter_files import BINARY, SOS, SOS_FCF, SOURCE, TEXT, fcf, mat, npz, octave
from posreal.base.errors import InputError
from posreal.files.filters import limits, read, typed
from posreal.files.filters.options import LAYOUTS
from posreal.realizations.driver import realize
from posreal.systems.system import System

REALIZATION = json.dumps(realize(System(b=[0.1], a=[1, -0.9])).to_dict())
MAT_HEADER = mat({})


def nested_cells(depth):
    value = np.ones(2)
    for _ in range(depth):
        value, inner = np.empty(1, object), value
        value[0] = inner
    return mat({"c": value})


def compressed_element(content):
    packed = zlib.compress(content)
    return MAT_HEADER + struct.pack("<2I", 15, len(packed)) + packed


def archive(name, claimed_size=None):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as zipped:
        zipped.writestr(name, b"x")
        zipped.infolist()[0].file_size = claimed_size or 1
    return file.getvalue()


REFUSALS = [
    ("f.json", " \n", "empty"),
    ("f.json", '{"b": [1,\n 2', "not valid JSON.*line 2"),
    ("f.json", '"b"', "one object"),
    ("f.json", '{"b": [NaN]}', "finite"),
    ("f.json", '{"b": [1], "b": [2]}', "given twice"),
    ("f.json", '{"b": [1], "B": [2]}', "given twice"),
    ("f.json", '{"b": [1e99999999999999999999]}', "too long"),
    ("f.json", '{"num": [1], "den": [1, 2]}', "--domain"),
    ("f.json", '{"b":' + "[" * 100_000, "limit of 32"),
    ("f.toml", "a." * 50_000 + "b = 1", "limit of 32"),
    ("f.toml", "b = [1]\nb = [2]", "not valid TOML"),
    ("f.toml", "b = [inf]", "finite"),
    ("f.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor"),
    ("f.txt", "Dear reader,\nno numbers today", "no coefficients"),
    ("f.csv", "nan\n1\n2\n", "finite"),
    ("f.csv", "0.1x\n1\n2\n", "line 1: '0.1x'"),
    ("f.csv", "O.5\n1\n2\n", "line 1: 'O.5'"),
    ("f.csv", "#N/A\n1\n2\n", "line 1: '#N/A'"),
    ("f.csv", "1\nfive\n2\n", "line 2: 'five'"),
    ("f.csv", '1\n""\n2\n', "line 2 is an empty field"),
    ("f.csv", "1,,2\n", "empty field"),
    ("f.csv", "n/a,0,0,1,0,0\n1,2,1,1,0,0\n1,2,1,1,0,0\n", "line 1: 'n/a'"),
    ("f.csv", "1.234,5;2\n", "line 1: '1.234,5'"),
    ("f.csv", '"1,234","5"\n', "thousands"),
    ("f.csv", "10\u00b2\n1\n", "line 1"),
    ("f.csv", "b,1,2\n3,4\n", "line 2 has no label"),
    ("f.csv", "gain,0.5\n1\n2\n", "gain has a label"),
    ("f.csv", "section,b0,b1\n1\n", "empty fields"),
    ("f.csv", "b0,b2\n1,2\n", "b1 is missing"),
    ("f.txt", "a = poly(p);\nb = [1 1];", "line 1"),
    ("f.txt", "b\n1 1\na", "no numbers follow a"),
    ("f.csv", "domain,s\nnum,0,1\nden,1,2", "pass --domain"),
    ("f.txt", "b = [1, 2", "brackets"),
    ("f.txt", "b = [__import__('os').getpid()]", "runs no code"),
    ("f.json", '{"b": [' + "1," * 400_000 + "1]}", "limit is 400000"),
    ("f.csv", "1\n" * 400_001, "limit of 400000 lines"),
    ("f.csv", "1" * (12 * 2**20 + 1), "limit of 12 MiB"),
    ("f.json", '{"b": [' + "1," * 2_000_000, "limit of 2000000"),
    ("f.csv", "1 " * 500_001, "limit of 500000"),
    ("f.csv", "1,0,0,1,0,0\n" * 1025, "limit is 1024"),
    ("f.csv", "restype,fir\ntaps,(1+2j),(1-2j)\n", "complex"),
    ("f.csv", "restype,fir\nntaps,3\ntaps,1,2\n", "ntaps is 3"),
    ("f.csv", "restype,fir\nntaps,3\ntaps,1,2,2,1\n", "ntaps is 3"),
    ("f.csv", "b,a\n0.5,one\n0.5,half\n", "line 2: 'one'"),
    ("f.csv", "0.5,0.25,note\n0.5,lost,note\n", "line 1: 'note'|line 2: 'lost'"),
    ("f.txt", "-3.0 dB\n-6.0 dB\n", "'dB'"),
    ("f.txt", "tap0 1\ntap1 2\ntap3 1\n", r"tap\[2\] is missing"),
    ("f.csv", "den,1,0.5x\nnum,1,2\n", "line 1: '0.5x'"),
    ("f.csv", "tap0,1\ntap1,2\ntap2,2\ntap3,1x\n", "line 4: '1x'"),
    ("f.txt", "N 5\n", "do not say which"),
    ("f.fcf", fcf("Numerator:\n00010000\n", form="Bin\u00e4r"), "export the coefficients as decimal"),
    ("f.fcf", SOS_FCF.replace("0.5\n", "0.5x\n"), "0.5x"),
    ("f.coe", "radix=10;\ncoefdata=1;2;1;\n", "part them with commas"),
    ("f.fcf", fcf("Numerator:\n1\n2\n", "Filter Length : 3"), "2 of 3 lines"),
    ("f.fcf", fcf("Numerator:\n1\n", "Denominator Length : 3"), "0 of 3 lines"),
    ("f.fcf", fcf("Numerator:\n1\n2x\n3\n"), "line 6"),
    ("f.fcf", fcf("Numerator:\n1\nNumerator:\n1\n"), "a second Numerator"),
    ("f.fcf", fcf("Lattice:\n1\n"), "direct form"),
    ("f.fcf", fcf("Numerator:\n7fff\n", form="Hexadecimal"), "export the coefficients as decimal"),
    ("f.fcf", SOS_FCF.replace("0.5\n0.25\n", "1e-300\n1e-300\n"), "rescale"),
    ("f.coe", "memory_initialization_radix=10;\nmemory_initialization_vector=1,2;", "ROM image"),
    ("f.coe", "radix=16;\ncoefdata=0.5,0.25;", "radix 16"),
    ("f.coe", "radix=16;\ncoefficient_width=8;\ncoefdata=1ff;", "does not fit 8 bits"),
    ("f.coe", "radix=10;\ncoefdata=1;\n2;\n", "line 3"),
    ("f.coe", "coefdata=1,2;", "radix is missing"),
    ("f.txt", TEXT["rew.txt"][0].rpartition("a2")[0], "biquad2 lacks a2"),
    ("f.txt", TEXT["rew.txt"][0] * 2, "a second biquad1"),
    ("f.txt", octave(sos=SOS * [1, 1, 1, 0, 1, 1]), "a0 = 0"),
    ("f.txt", octave(b=[1, 2]).replace("columns: 2", "columns: 3"), "do not fit"),
    ("f.txt", "# name: sys\n# type: class\n# classname: tf\n# length: 1\n" + octave(num=[1, 2]), "an object"),
    ("f.mat", b"MATLAB 7.3 MAT-file".ljust(600), "-v7"),
    ("f.mat", BINARY["ba.mat"][0][:200], "damaged"),
    ("f.mat", MAT_HEADER, "no numbers"),
    ("f.mat", nested_cells(40), "limit of 32"),
    ("f.mat", compressed_element(struct.pack("<2I", 14, 2**30)), "limit of 256 MiB"),
    ("f.mat", compressed_element(struct.pack("<2I", 14, 8) + bytes(10**6)), "damaged"),
    ("f.npz", archive("b.npy", 2**30), "limit of 256 MiB"),
    ("f.xlsx", archive("xl/workbook.xml"), "save it as CSV"),
    ("f.npz", BINARY["ba.npz"][0][:-30], "damaged"),
]


@pytest.mark.parametrize(
    ("name", "content", "cause"), REFUSALS, ids=[f"{name}: {cause}" for name, _, cause in REFUSALS]
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(load, name, content, cause):
    with pytest.raises(InputError, match=f"{name}: .*({cause})"):
        load(name, content)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ('{"num": [1], "den": [1, 2], "domain": "s"}', {"domain": "z"}, "contradicts"),
        (REALIZATION, {"domain": "s"}, "contradicts"),
        (SOS_FCF, {"domain": "s"}, "contradicts"),
        ("1\n2\n", {"domain": "s"}, "contradicts"),
        (SOS_FCF, {"layout": "taps"}, "does not apply"),
        ('{"b": [1]}', {"variable": "b"}, "does not apply"),
        ("1\n2\n", {"layout": "biquad"}, "choose from taps"),
        ("1\n2\n3\n", {"layout": "sos"}, "does not settle"),
        ("1\n2\n", {"column": "2"}, "is not in"),
        (BINARY["ba.mat"][0], {"variable": "h"}, "no 'h'.*Den, Num"),
    ],
    ids=range(10),
)
def test_an_option_that_does_not_fit_is_refused(load, content, options, cause):
    with pytest.raises(InputError, match=cause):
        load("f", content, **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"a": "1,2"}, "--b with"),
        ({"b": "1", "den": "1"}, "--b with"),
        ({"num": "1", "den": "1,2"}, "--domain z or --domain s"),
        ({"b": "1", "domain": "s"}, "--num and --den"),
        ({"b": ""}, "empty"),
        ({"b": "1,,2"}, "empty"),
        ({"b": "1", "a": "1,-0,9"}, "decimal commas"),
        ({"b": "0,5 0,25"}, "decimal commas"),
        ({"b": "2**3"}, "real number"),
    ],
)
def test_a_badly_typed_filter_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        typed(**options)


def test_a_path_that_is_no_usable_file(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    causes = {"missing.json": "does not exist", ".": "a folder", "huge.csv": "64 MiB", os.devnull: "not an ordinary"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read(tmp_path / name)


def test_nothing_is_unpickled(load, tmp_path):
    class Trace:
        def __reduce__(self):
            return pathlib.Path.touch, (tmp_path / "unpickled",)

    with pytest.raises(InputError, match="pickled"):
        load("f.npz", npz(b=np.array([Trace()])))
    assert not (tmp_path / "unpickled").exists()


SPLINTERS = [
    *(bytes([code]) for code in b'\0\n\t ,;:="[]{}()#%-.e019\x80\xff'),
    *(b"nan", b"1e999", b"999999999", b"null", b"[]", b"{}", b"true", b"1j", b"b0", b"a", b"\xff\xff\xff\x7f"),
    *(b"...", b"/*", b"*", b"/0", b"'", b"0x", b"@", b"^99", b">>", b"[0]", b"Column 2"),
]


def damaged(content, chance):
    for _ in range(chance.randint(1, 3)):
        words = [match.span() for match in re.finditer(rb"[\w.]+|\[[^\[\]]*\]|.+\n", content)] or [(0, 0)]
        start, splinter = chance.randint(0, len(content)), chance.choice(SPLINTERS)
        overwrite, cut = (start, start + len(splinter)), (start, len(content))
        start, end = chance.choice([overwrite, overwrite, (start, start), cut, chance.choice(words)])
        content = content[:start] + splinter + content[end:]
    return content


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*TEXT, *BINARY, *SOURCE, "realization.json"])
def test_a_damaged_file_gives_a_filter_or_a_clear_error(load, name):
    content, _ = (TEXT | BINARY | SOURCE).get(name, (REALIZATION, None))
    content = content.encode() if isinstance(content, str) else content
    choices = {
        "domain": "zs",
        "layout": [*LAYOUTS, "hex8", "s8"],
        "variable": ["b", "a,b", "SOS,G,G"],
        "column": ["1", "b", "row2,1"],
    }
    chance = random.Random(name)
    for _ in range(50):
        options = {key: chance.choice(values) for key, values in choices.items() if chance.random() < 0.1}
        try:
            reading = load(name, damaged(content, chance), **options)
        except InputError as refusal:
            assert len(str(refusal).partition(name)[2]) in range(20, 1000)
        else:
            assert System.from_dict(reading.system.to_dict()).to_dict() == reading.system.to_dict()
