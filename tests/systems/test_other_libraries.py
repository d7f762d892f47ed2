import control
import pytest
from scipy import signal

import posreal
from posreal import InputError
from posreal.systems.other_libraries import as_system

B, A = signal.ellip(4, 1, 40, 0.3)
WANTED = signal.lfilter(B, A, signal.unit_impulse(40))


@pytest.mark.parametrize(
    "foreign",
    [
        signal.dlti(B, A),
        signal.dlti(*signal.tf2zpk(B, A)),
        signal.dlti(*signal.tf2ss(B, A)),
        control.tf(B, A, True),
        control.ss(*signal.tf2ss(B, A), True),
    ],
)
def test_scipy_and_control_objects(foreign):
    assert as_system(foreign).impulse(40).ravel() == pytest.approx(WANTED, abs=1e-13)


def test_foreign_objects_keep_their_time_base_and_shape():
    assert as_system(signal.lti([1], [1, 2])).domain == "s"
    assert as_system(control.tf([1], [1, 2])).domain == "s"
    assert as_system(signal.dlti([1], [1, -0.5], dt=0.001)).fs == 1000
    assert as_system(signal.dlti([[1, 0], [0, 2]], [1, -0.5])).impulse(2).tolist() == [[[1], [0]], [[0.5], [2]]]
    two_inputs = control.tf([[[1], [2, 0]]], [[[1, -0.5], [1, -0.25]]], True)
    assert as_system(two_inputs).impulse(2).tolist() == [[[0, 2]], [[1, 0.5]]]


def test_plain_arrays_are_not_guessed_at():
    with pytest.raises(InputError, match="System"):
        posreal.realize((B, A))


@pytest.mark.parametrize(("dt", "fs"), [(1e-5, 100_000), (1 / 44_100, 44_100), (0.3, 1 / 0.3), (None, None), (0, None)])
def test_a_dlti_is_discrete_at_the_rate_that_was_meant(dt, fs):
    discrete = signal.dlti([1], [1, -0.5])
    discrete.dt = dt
    system = as_system(discrete)
    assert (system.domain, system.fs) == ("z", fs)
