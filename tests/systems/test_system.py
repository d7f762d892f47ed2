import json
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

from posreal import InputError, System

SOS = signal.ellip(4, 1, 40, 0.3, output="sos")
B, A = signal.sos2tf(SOS)
ZEROS, POLES, GAIN = signal.sos2zpk(SOS)
STATE_SPACE = dict(zip("ABCD", signal.tf2ss(B, A), strict=True))
WANTED = signal.sosfilt(SOS, signal.unit_impulse(40))
SAME_FILTER = {
    "ba": {"b": B, "a": A},
    "ba, a0 not 1": {"b": 3 * B, "a": 3 * A},
    "sos": {"sos": SOS},
    "tf": {"num": B, "den": A, "domain": "z"},
    "zpk": {"zeros": ZEROS, "poles": POLES, "gain": GAIN, "domain": "z"},
    "zpk, as text": {
        "zeros": [str(z) for z in ZEROS],
        "poles": [[p.real, p.imag] for p in POLES],
        "gain": GAIN,
        "domain": "z",
    },
    "ss": STATE_SPACE | {"domain": "z"},
    "descriptor": STATE_SPACE
    | {"E": 2 * np.eye(4), "A": 2 * STATE_SPACE["A"], "B": 2 * STATE_SPACE["B"], "domain": "z"},
}


@pytest.mark.parametrize("form", SAME_FILTER)
def test_every_form_means_the_same_filter_and_survives_json(form):
    system = System(**SAME_FILTER[form])
    again = System.from_dict(json.loads(json.dumps(system.to_dict())))
    assert system.impulse(40).ravel() == pytest.approx(WANTED, abs=1e-13)
    assert again.to_dict() == system.to_dict()
    assert (again.impulse(40) == system.impulse(40)).all()


def test_powers_of_z_are_not_powers_of_its_inverse():
    assert System(b=[1], a=[1, -0.5]).impulse(2).ravel().tolist() == [1, 0.5]
    assert System(num=[1], den=[1, -0.5], domain="z").impulse(2).ravel().tolist() == [0, 1]


def test_a_number_is_the_decimal_that_was_typed():
    assert len(System(b=[1, -0.3, 0.02], a=[1, -0.1]).poles) == 1  # 0.1 + 0.2 is not 0.3 in doubles
    assert System(b=[Fraction(1, 3), "0.12345678901234567890123"]).to_dict()["b"] == [
        "1/3",
        "0.12345678901234567890123",
    ]


def test_a_narrow_filter_stays_accurate_in_sections():
    sos = signal.butter(10, 0.002, output="sos")
    wanted = signal.sosfilt(sos, signal.unit_impulse(3000))
    assert System(sos=sos).impulse(3000).ravel() == pytest.approx(wanted, abs=1e-9 * wanted.max())


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "no filter"),
        ({"b": []}, "empty"),
        ({"b": [float("nan")]}, r"b\[0\].*finite"),
        ({"b": [1, "x"]}, r"b\[1\].*real number"),
        ({"b": [True]}, "real number"),
        ({"b": [1], "a": [0, 0]}, "denominator a is zero"),
        ({"b": [1], "a": [0, 1]}, r"a\[0\] is 0"),
        ({"b": [1], "den": [1]}, "mix"),
        ({"b": [1], "aa": [1, -0.5]}, "unknown key 'aa'"),
        ({"b": [1], "domain": "s"}, "discrete"),
        ({"b": [1], "fs": -1}, "above 0"),
        ({"sos": [[1, 0, 0, 1, 0]]}, "5 numbers"),
        ({"num": [1], "den": [1, 1]}, "domain is missing"),
        ({"poles": ["0.1+0.2j"], "gain": 1, "domain": "z"}, "conjugate"),
        ({"A": [[1, 2], [3]], "B": [1, 1], "C": [1, 1], "domain": "z"}, "ragged"),
        ({"A": [[0.5]], "B": [[1], [2]], "C": [[1]], "domain": "z"}, "B is 2 x 1"),
        ({"b": [1], "version": 2}, "version"),
    ],
)
def test_bad_filters_name_their_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        System.from_dict(keys)
