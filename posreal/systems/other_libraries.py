"""Filters from scipy.signal and python-control, recognized by their attributes so that neither is imported."""

import sys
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
    # In scipy.signal the class says what is discrete, whatever its `dt`.
    is_dlti = any(kind.__name__ == "dlti" for kind in type(value).__mro__)
    if not (value.dt or is_dlti):
        return {"domain": "s"}
    if value.dt is True or not value.dt:  # at no stated rate
        return {"domain": "z"}
    return {"domain": "z", "fs": _rate_of(float(value.dt))}


def _rate_of(period: float) -> float:
    """The shortest decimal of which this is the reciprocal, so that 1e-5 gives 100000 and not 99999.99999999999."""
    rates = (float(f"{1 / period:.{digits}g}") for digits in range(1, sys.float_info.dig + 1))
    return next((rate for rate in rates if 1 / rate == period), 1 / period)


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
