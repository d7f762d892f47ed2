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
    from_control = hasattr(value, "ninputs")
    if from_control and value.dt is None:
        raise InputError("the python-control system has no timebase; give it dt=0 if continuous or dt=True if discrete")
    time: dict[str, Any] = {"domain": "z" if value.dt else "s"}
    if value.dt and value.dt is not True:
        time["fs"] = 1 / value.dt
    if hasattr(value, "A"):
        return System(A=value.A, B=value.B, C=value.C, D=value.D, **time)
    if hasattr(value, "gain"):
        return System(zeros=value.zeros, poles=value.poles, gain=value.gain, **time)
    if not hasattr(value, "num"):
        raise InputError(f"a {type(value).__name__} holds no transfer function; convert it to one first")
    one_row_for_each_output = not from_control and np.ndim(value.num) == 2
    return System(num=[[row] for row in value.num] if one_row_for_each_output else value.num, den=value.den, **time)
