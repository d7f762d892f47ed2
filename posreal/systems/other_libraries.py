"""Filters from scipy.signal and python-control, recognized by their attributes so that neither is imported."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from posreal.base.errors import InputError

from .system import System


def as_system(value: Any) -> System:
    """A `System` from itself, from the keys of a filter file, or from a scipy.signal or python-control object."""
    if isinstance(value, System):
        return value
    if isinstance(value, Mapping):
        return System.from_dict(value)
    if not hasattr(value, "dt"):
        raise InputError(
            f"expected a System or a scipy.signal or python-control system, not {type(value).__name__}; "
            "wrap plain arrays, as in System(b=b, a=a) or System(sos=sos)"
        )
    return System(**_time_keys(value), **_coefficient_keys(value))


def _is_from_control(value: Any) -> bool:
    return hasattr(value, "ninputs")


def _time_keys(value: Any) -> dict[str, Any]:
    """The domain and the sample rate, from the sample period `dt`."""
    if _is_from_control(value) and value.dt is None:
        raise InputError("the python-control system has no timebase; give it dt=0 if continuous or dt=True if discrete")
    if not value.dt:  # None in scipy.signal, and 0 in python-control
        return {"domain": "s"}
    if value.dt is True:  # discrete, at no stated rate
        return {"domain": "z"}
    return {"domain": "z", "fs": 1 / value.dt}


def _coefficient_keys(value: Any) -> dict[str, Any]:
    """The filter's numbers, in the notation that the object holds them in."""
    if hasattr(value, "A"):
        return {"A": value.A, "B": value.B, "C": value.C, "D": value.D}
    if hasattr(value, "gain"):
        return {"zeros": value.zeros, "poles": value.poles, "gain": value.gain}
    if not hasattr(value, "num"):
        raise InputError(f"a {type(value).__name__} holds no transfer function; convert it to one first")
    if not _is_from_control(value) and np.ndim(value.num) == 2:
        # scipy.signal has one input, and a row of coefficients for each output.
        return {"num": [[row] for row in value.num], "den": value.den}
    return {"num": value.num, "den": value.den}
