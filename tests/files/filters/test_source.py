"""Source text is read rightly or refused."""

import random

import numpy as np
import pytest
from scipy import signal

import posreal
from filter_files import PULSE, console
from posreal.base.errors import InputError

REFUSALS = [
    ("f.txt", str(np.linspace(0, 1, 2000)), r"\.\.\. in place of"),
    ("f.txt", repr(np.linspace(0, 1, 2000)), r"\.\.\. in place of"),
    ("f.txt", "[1. 2. 3. ...\n 3. 2. 1.]", r"\.\.\. in place of"),
    ("f.txt", "b = [0.25] * 4", "Python repeats"),
    ("f.txt", "b = [1, 2] + [3, 4]", "computed"),
    ("f.txt", "b = np.array([4, 8]) // 4", "not a constant"),
    ("f.txt", "b = [1, 2, 3][::-1]", "not a constant"),
    ("f.txt", "b = [0012 01e3]", "another radix"),
    ("f.txt", "b = [1 2 1]\n3 4\n", "line 2 has numbers outside"),
    ("f.txt", "b = [1 1]\na = [1 0.5]\n" * 2, "set again on line 3"),
    ("f.csv", "n,hex\n0,10\n1,20\n", "not decimal"),
    ("f.txt", "Taps in hex\n10\n20\n", "--layout hex8"),
    ("f.txt", "b = [1 1];\na =", "a is empty"),
    ("f.txt", "b = [1 2];\ndomain = 's';", "pass --domain"),
    ("f.txt", "z = [0.5 -0.5j 0.5 +0.5j]\np = [0]\nk = 1", "complex numbers"),
    ("f.py", "b = [1, 2]\nb.append(3)", "set again on line 2"),
    ("f.py", "b = np.array([1, 2])\nb /= 3", "set again on line 2"),
    ("f.py", "b = np.array([0.5, 2], dtype=np.int16)", "whole numbers"),
    ("f.m", "b = [1 2 1];\nb = b / sum(b);", "set again on line 2"),
    ("f.m", "b = [1 2 1];\nb(2) = 3;", "set again on line 2"),
    ("f.m", "b = [1 2 1];\n[b, a] = butter(2, 0.1);", "set again on line 2"),
    ("f.m", "b = [[1 2], [3 4]];", "computed"),
    ("f.m", "a = [1 1 0 0];\nb = firpm(20, f, a);", "b is computed"),
    ("f.m", "sos = [1 2 1 1 0 0; 1 2 1 1 0 0];\ng = prod(x);", "g is computed"),
    ("f.m", "b = [1 2];\nx[ = 1; ", "brackets do not pair up"),
    ("f.m", "h0 = 1; h(1) = 2; h(2) = 1;", "h0 may or may not belong"),
    ("f.m", "b = [1 2; 3];", "differ in length"),
    ("f.m", "b = [1 3^999];", "outside 1e-300"),
    ("f.m", "b = [1 2] / 0;", "by zero"),
    ("f.m", "b = [1 2^99999999];", "computed"),
    ("f.m", "N = 10;\nb = fir1(N, 0.2);", "b is computed"),
    ("f.m", "b0 = 1; b1 = 2; b2 = sqrt(2);", "b2 is computed"),
    ("f.m", "b = " + "[" * 1000, "limit of 32"),
    ("f.h", "const int N = 5;", "no coefficients"),
    ("f.h", "float h[] = {1/4, 1/2};", "which C rounds"),
    ("f.h", "float h[] = {1, 2\n -3, 4};", "line 2, where a comma belongs"),
    ("f.h", "float h[] = {1, 2,\n#if LONG\n 3,\n#endif\n};", "not a constant"),
    ("f.h", "#if LOW\nfloat h[] = {1, 1};\n#else\nfloat h[] = {1, -1};\n#endif", "set again on line 4"),
    ("f.h", "float h[2] = {1, 2, 3};", "declared with 2"),
    ("f.h", "float h[3] = {1, 2,", "cut short"),
    ("f.h", "int h[] = {010, 020};", "another radix"),
    ("f.h", "int h[] = {0.25, 0.5};", "whole numbers"),
    ("f.h", "short h[] = {70000, 1};", "too large for its 16 bits"),
    ("f.h", "short h[] = {Q15(0.25), Q15(0.5)};", "computed"),
    ("f.h", "float b[] = {1, 1};\nfloat a[] = {1, -POLE};", "'POLE'"),
    ("f.h", "h[0] = 1;\nh[2] = 1;", r"h\[1\] is missing"),
    ("f.h", "h[0] = 1;\nh[1] = 2;\nh[2] = h[0];", "changed on line 3"),
    ("f.v", "parameter c0 = 1;\nparameter c1 = 2;\nparameter c2 = 2;\nparameter c3 = `ONE;", "c3 is not a constant"),
    ("f.txt", console("h", np.ones(7)).replace("Columns 4", "Columns 5"), "column 5 is not the next"),
    ("f.txt", console("h", np.ones(6), digits=1).removesuffix("1.0\n\n"), "does not fill its 6 columns"),
    ("f.txt", ">> b = [1 2 1];\n>> b = conv(b, b);", "set again on line 2"),
]


@pytest.mark.parametrize(("name", "content", "cause"), REFUSALS, ids=[f"{case[0]}: {case[2]}" for case in REFUSALS])
def test_what_is_not_sure_is_refused(load, name, content, cause):
    with pytest.raises(InputError, match=cause):
        load(name, content)


@pytest.mark.parametrize(
    ("name", "content", "options", "cause"),
    [
        ("f.m", "b = [1 1];\na = poly(p);", {"variable": "b"}, "a is computed"),
        ("f.h", "q15_t c[] = {99, 198, 99, 29000, -13000};", {"layout": "sos5-negated"}, "fixed-point"),
        ("f.mem", "@0\n01\n@4\n02\n", {"layout": "hex8"}, "line 3: @4 is not the next"),
        ("f.mem", "xxxx\n0001\n", {"layout": "hex16"}, "line 1: 'xxxx'"),
        ("f.mem", "fffg\n0001\n", {"layout": "hex16"}, "line 1: 'fffg'"),
        ("f.mem", "0 ff\n1 20\n2 ff\n", {"layout": "hex8"}, "counts up"),
        ("f.mem", "1ff\n", {"layout": "hex8"}, "does not fit 8 bits"),
        ("f.mem", "12\n34\n", {}, "--layout hex8"),
    ],
    ids=range(8),
)
def test_an_option_does_not_hide_a_fault(load, name, content, options, cause):
    with pytest.raises(InputError, match=cause):
        load(name, content, **options)


def test_complex_roots(load):
    zeros, poles, gain = signal.butter(3, 0.3, output="zpk")
    expected = signal.lfilter(*signal.butter(3, 0.3), PULSE)
    shown = "".join(f"   {pole.real:.15f} {'+-'[int(pole.imag < 0)]} {abs(pole.imag):.15f}i\n" for pole in poles)
    for text in (f"p = {poles.tolist()}", f"p =\n\n{shown}"):
        system = load("f.txt", f"z = {zeros}\n{text}\nk = {gain}\n", domain="z").system
        assert system.impulse(len(PULSE)).ravel() == pytest.approx(expected, abs=1e-12)


def expression(chance, depth):
    if not depth:
        return str(chance.choice([1, 2, 3, 0.5, 1.25]))
    left, right = (expression(chance, chance.randrange(depth)) for _ in range(2))
    space = chance.choice(["", " "])
    return chance.choice(
        [f"{left}{space}{chance.choice('+-*')}{space}{right}", f"-({left})", f"({left})**2", f"{left}/4"]
    )


def test_arithmetic_agrees_with_pythons(load):
    chance = random.Random(0)
    for _ in range(100):
        items = [expression(chance, 4) for _ in range(3)] + ["1"]
        expected = [eval(item) for item in items]
        for separator in (", ", " "):
            system = load("f.txt", f"b = [{separator.join(items)}]").system
            assert system.impulse(4).ravel() == pytest.approx(expected)


@pytest.mark.parametrize("sign", [" = ", "=", ": ", " ", " =\n "])
@pytest.mark.parametrize("b", ["0.1 -0.2", "[0.1 -0.2]", "0.1, -0.2;", "1/10 -2e-1  # taps"])
@pytest.mark.parametrize("a", ["1 -0.5", "[1, -0.5]"])
def test_a_row_without_brackets_is_no_difference(tmp_path, sign, b, a):
    (tmp_path / "filter.txt").write_text(f"b{sign}{b}\na{sign}{a}\n")
    wanted = signal.lfilter([0.1, -0.2], [1, -0.5], signal.unit_impulse(4))
    assert posreal.load(tmp_path / "filter.txt").impulse(4).ravel() == pytest.approx(wanted)
