"""An ambiguous file is refused with an option, and that very option settles it."""

import shlex

import numpy as np
import pytest
from scipy import signal

from filter_files import (
    CODES,
    FIR,
    FIRST,
    FIVE,
    HEX_WORDS,
    IIR,
    NEGATED,
    Q15,
    SOS,
    TAPS,
    UNSCALED,
    WHOLE,
    WORDS,
    A,
    B,
    biquads,
    braces,
    mat,
    npz,
    row,
    table,
)
from posreal.base.errors import InputError

SS = dict(zip("ABCD", signal.tf2ss(B, A), strict=True))
NUMBERED = mat({f"{side}{k + 1}": SOS[k, part] for k in (0, 1) for side, part in (("b", slice(3)), ("a", slice(3, 6)))})
BANK = mat({"bank": {"B": np.array([B, TAPS], object), "A": np.array([A, [1.0]], object)}})
STRUCTS = mat({"f": np.array([(B, A), (TAPS, 1)], [("b", object), ("a", object)])})
INDEXED = list(zip(range(7), TAPS, -TAPS, strict=True))
LONE_BIQUAD = biquads(NEGATED[:1]).removeprefix("biquad1,\n")

CASES = {
    "section": (table(SOS[:1]), "--layout sos", FIRST),
    "six taps": (table(SOS[:1]), "--layout taps", SOS[0]),
    "unnormalized sections": (table(2 * SOS), "--layout sos", IIR),
    "two columns": (table(zip(B, A, strict=True)), "--layout ba", IIR),
    "two rows": (table([[0.5], [1, -0.5]]), "--layout ba", [0.5, 0.25]),
    "square by rows": ("1.0,3\n2,-1\n", "--layout ba-rows", [0.5, 1.75]),
    "square by columns": ("1.0,3\n2,-1\n", "--layout ba-columns", [1 / 3, 7 / 9]),
    "index and tap": (table(enumerate(TAPS)), "--layout taps", FIR),
    "filters in columns": (table(INDEXED), "--column 2", FIR),
    "labelled filters": ("k,low (V),high (V)\n" + table(INDEXED), '--column "low (V)"', FIR),
    "filters numbered from 0": ("b0,b1\n" + table(zip(TAPS, -TAPS, strict=True)), "--column b0", FIR),
    "pandas": (",0\n" + table(enumerate(TAPS)), "--layout taps", FIR),
    "filters in rows": (table([TAPS, -TAPS, TAPS]), "--column row1", FIR),
    "wrapped taps": (table([TAPS[:3], TAPS[3:6], TAPS[6:]]), "--layout wrapped", FIR),
    "decimal commas": ("1,5\n2,25\n1,5\n", "--layout decimal-comma", [1.5, 2.25, 1.5]),
    "five columns": (table(FIVE), "--layout sos5", IIR),
    "five negated columns": (table(NEGATED), "--layout sos5-negated", IIR),
    "unmarked biquad": (LONE_BIQUAD, "--layout sos5-negated", FIRST),
    "unmarked plain biquad": (biquads(FIVE[:1]).removeprefix("biquad1,\n"), "--layout sos5", FIRST),
    "signed words": (f"radix=16;\ncoefdata={HEX_WORDS};", "--layout s18", WHOLE),
    "unsigned words": (f"radix=16;\ncoefdata={HEX_WORDS};", "--layout u18", CODES % 2**18),
    "hexadecimal list": ("".join(f"{word:04x}\n" for word in WORDS), "--layout hex16", Q15),
    "hexadecimal that parses as decimal": ("0012\n01e3\n0400\n", "--layout hex16", [18, 483, 1024]),
    "hexadecimal without zeros": ("12e3\n4000\n", "--layout hex16", [0x12E3, 0x4000]),
    "first word like a title": ("Low-pass\nfffb\n20\n100\n", "--layout hex16", [-5, 32, 256]),
    "comments and addresses": ("// taps\n@0 ff_fb /* a\nb */ 0020\n@2\n0100\n", "--layout hex16", [-5, 32, 256]),
    "prefixed words": ("0xFFFB, 0x0020,\n0x0100\n", "--layout hex16", [-5, 32, 256]),
    "binary list": ("11111110\n10010000\n", "--layout bin8", [-2, -112]),
    "padded decimals": ("010\n020\n", "--layout taps", [10, 20]),
    "counted taps": ("3\n0.5\n0.25\n0.5\n", "--layout taps", [3, 0.5, 0.25]),
    "index and colon": ("".join(f"{k}: {tap}\n" for k, tap in enumerate(TAPS)), "--layout taps", FIR),
    "centred index": (table(enumerate(TAPS, -3)), "--layout taps", FIR),
    "index and sections": (table(np.c_[[1, 2], SOS]), "--layout sos", IIR),
    "index, b and a": (table(zip(range(5), B, A, strict=True)), "--layout ba", IIR),
    "words in an int": (f"int h[] = {braces(WORDS, '0x{:04x}')};", "--layout s16", Q15),
    "words in an unsigned": (f"uint16_t h[] = {braces(WORDS, '0x{:04x}u')};", "--layout u16", WORDS),
    "VHDL words": ('constant c : t := (x"FFFB", "0000000000100000");', "--layout s16", [-5, 32]),
    "CMSIS sections": (f"float32_t coeffs[5 * 2] = {braces(NEGATED)};", "--layout sos5-negated", IIR),
    "flat sections": (f"float iir[] = {braces(SOS)};", "--layout sos", IIR),
    "declared biquad": ("float b0 = 1, b1 = 0, b2 = 0, a1 = 0.5f, a2 = 0;", "--layout sos5-negated", [1, 0.5, 0.25]),
    "no leading 1": ("float b[] = {1, 0, 0};\nfloat a[] = {-0.5, 0.25};", "--layout ba", [-2, -1]),
    "a on top or no b0": ("a0 = 1\na1 = 2\nb1 = 0.5\n", "--layout sos5", [1, 1.5]),
    "array with a rival": (f"float h[] = {braces(TAPS)}, feedback[] = {{1, 2}};", "--variable h", FIR),
    "filters A and B": ("float coeffs_a[] = {1, 1}, coeffs_b[] = {1, -1};", "--variable coeffs_a", [1, 1, 0]),
    "array beside a design": (f"edges = [{row(TAPS)}];\nd = designfilt(edges);", "--variable edges", FIR),
    "arrays without names": (f"(array([{row(B)}]), array([{row(A)}]))", "--layout ba", IIR),
    "ragged arrays": ("[0.5]\n[1 -0.5]\n", "--layout ba", [0.5, 0.25]),
    "even lines": ("h = [1 2\n3 4];", "--layout wrapped", [1, 2, 3, 4]),
    "numbered biquads": (NUMBERED, "--layout cascade", IIR),
    "one numbered biquad": (NUMBERED, "--variable b1,a1", FIRST),
    "filter bank": (BANK, "--variable bank.B.1,bank.A.1", IIR),
    "long stages": (BANK, "--layout cascade", signal.lfilter(TAPS, 1, IIR)),
    "struct array": (STRUCTS, "--variable f.1.b,f.1.a", IIR),
    "stages in rows": (mat({"B": SOS[:, :3], "A": SOS[:, 3:]}), "--layout cascade", IIR),
    "bank in rows": (mat({"B": SOS[:, :3], "A": SOS[:, 3:]}), "--column row1", FIRST),
    "state space": (mat(SS), "--domain z", IIR),
    "doubled names": (mat({name * 2: value for name, value in SS.items()}), "--domain z", IIR),
    "suffixed names": (mat({name + "d": value for name, value in SS.items()}), "--domain z", IIR),
    "unknown names": (npz(low=TAPS, other=B), "--variable low", FIR),
    "stray denominator": (npz(b=B, a_low=A), "--variable b,a_low", IIR),
    "stray gain": (npz(sos=UNSCALED, k=SOS[0, 0]), "--variable sos,k", IIR),
    "forms that disagree": (npz(sos=SOS, b=2 * B, a=A), "--variable sos", IIR),
    "powers of 1/z": (npz(num=[1], den=[1, -0.5]), "--layout ba", [1, 0.5]),
    "powers of z": (npz(num=[1], den=[1, -0.5]), "--layout tf --domain z", [0, 1]),
    "beside a pickle": (npz(x=TAPS, design={"order": 6}), "--variable x", FIR),
}


def assert_impulse(reading, expected):
    assert reading.system.impulse(len(expected)).ravel() == pytest.approx(expected, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("case", CASES)
def test_the_named_option_settles_it(load, case):
    content, option, expected = CASES[case]
    with pytest.raises(InputError) as refusal:
        load("filter.dat", content)
    assert f"{option} " in str(refusal.value).replace(", ", " ") + " "
    words = shlex.split(option)
    options = {name.removeprefix("--"): value for name, value in zip(words[::2], words[1::2], strict=True)}
    assert_impulse(load("filter.dat", content, **options), expected)


@pytest.mark.parametrize(
    "variables",
    [
        {"top": B, "bottom": A},
        {"rows": UNSCALED, "factor": SOS[0, 0]},
        dict(zip(["nulls", "modes", "factor"], signal.butter(4, 0.25, output="zpk"), strict=True)),
    ],
    ids=lambda variables: ",".join(variables),
)
def test_variables_of_any_name_can_be_listed(load, variables):
    assert_impulse(load("f.mat", mat(variables), variable=",".join(variables), domain="z"), IIR)


@pytest.mark.parametrize("names", ["Phi,Gamma,H,J", "F,B,C,D", "state,into,out,through"])
def test_a_renamed_state_space_is_asked_about_and_not_taken_for_taps(load, names):
    content = mat({"Ts": 0.1} | dict(zip(names.split(","), SS.values(), strict=True)))
    with pytest.raises(InputError, match=f"--variable {names} with --domain z"):
        load("f.mat", content)
    assert_impulse(load("f.mat", content, variable=names, domain="z"), IIR)


def test_choices_beyond_the_first(load):
    assert_impulse(load("f.mat", BANK, variable="bank.B{2}"), FIR)
    assert_impulse(load("f.mat", STRUCTS, variable="f(2)"), FIR)
    assert_impulse(load("f.csv", "k,low,high\n" + table(INDEXED), column="HIGH"), -FIR)
    assert_impulse(load("f.csv", "k,low,high\n" + table(INDEXED), column="3"), -FIR)
    assert_impulse(load("f.csv", table(zip(A, A, B, strict=True)), column="3,1"), IIR)
    assert_impulse(load("f.npz", npz(x=np.array(INDEXED)), column="3"), -FIR)
    staged = npz(p=UNSCALED[0, :3], q=SOS[0, 3:], r=SOS[1, :3], s=SOS[1, 3:], t=SOS[0, 0])
    assert_impulse(load("f.npz", staged, variable="p,q,r,s,t", layout="cascade"), IIR)
