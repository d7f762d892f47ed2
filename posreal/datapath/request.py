"""The user's choices for a core, checked."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from posreal.base.errors import InputError

from .ports import MAX_OUTPUT_BITS, input_port
from .response import MAX_SAMPLES

Arithmetic = Literal["shift-add", "add-only", "multiply"]
ARITHMETICS: tuple[Arithmetic, ...] = get_args(Arithmetic)
ARCHITECTURES = ("parallel", "serial")
STATES = ("positive", "any")

# The last step rounds to a whole output code, which takes this much of every error bound.
FINAL_ROUNDING = 0.5
LEAST_MAX_ERROR = 0.505
GREATEST_MAX_ERROR = 2**32
MAX_DECIMATE = 2**24


@dataclass(frozen=True)
class Request:
    input: str
    max_error: float
    output_bits: int | None
    arch: str
    arith: str | None
    horizon: int | None
    decimate: int = 1
    state: str = "positive"

    def __post_init__(self) -> None:
        input_port(self.input, 1)
        if not (isinstance(self.max_error, Real) and LEAST_MAX_ERROR <= self.max_error <= GREATEST_MAX_ERROR):
            raise InputError(
                f"--max-error is {self.max_error}; it must be from {LEAST_MAX_ERROR} to 2^32, since rounding "
                f"to a whole code costs {FINAL_ROUNDING}. For a finer result raise --output-bits"
            )
        if self.output_bits is not None and not _is_count(self.output_bits, MAX_OUTPUT_BITS):
            raise InputError(f"--output-bits is {self.output_bits}; it must be from 1 to {MAX_OUTPUT_BITS}")
        if self.horizon is not None and not _is_count(self.horizon, MAX_SAMPLES):
            raise InputError(
                f"--horizon is {self.horizon}; it must be a whole number of samples from 1 to {MAX_SAMPLES}"
            )
        if not _is_count(self.decimate, MAX_DECIMATE):
            raise InputError(f"--decimate is {self.decimate}; it must be a whole number from 1 to {MAX_DECIMATE}")
        if self.decimate > 1 and self.horizon is not None:
            raise InputError("--decimate and --horizon exclude each other; leave out one of the two")
        if self.arch not in ARCHITECTURES:
            raise InputError(f"unknown architecture {self.arch!r}; choose from {', '.join(ARCHITECTURES)}")
        if self.arith not in (None, *ARITHMETICS):
            raise InputError(f"unknown arithmetic {self.arith!r}; choose from {', '.join(ARITHMETICS)}")
        if self.arch == "serial" and self.arith not in (None, "multiply"):
            raise InputError(f"--arch serial always multiplies; leave out --arith {self.arith} or use --arch parallel")
        self._check_state()

    def _check_state(self) -> None:
        if self.state not in STATES:
            raise InputError(f"unknown kind of state {self.state!r}; choose from {', '.join(STATES)}")
        if self.state == "any" and self.arith == "add-only":
            raise InputError("--state any and --arith add-only exclude each other; leave out one of the two")
        if self.state == "any" and self.horizon is not None:
            raise InputError("--state any and --horizon exclude each other; leave out one of the two")

    @property
    def arithmetic(self) -> Arithmetic:
        for name in ARITHMETICS:
            if name == self.arith:
                return name
        return "multiply" if self.arch == "serial" else "shift-add"


def _is_count(value: object, most: int) -> bool:
    return isinstance(value, Integral) and 1 <= int(value) <= most
