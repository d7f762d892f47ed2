"""The user's choices for a core, checked."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from posreal.base.errors import InputError

from .beats import Lift
from .ports import MAX_OUTPUT_BITS, input_port, output_port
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
MAX_CHANNELS = 4096
MAX_SAMPLES_PER_CLOCK = 32

EXCLUDED_PAIRS = (
    ("--samples-per-clock", "--channels"),
    ("--samples-per-clock", "--arch serial"),
    ("--output-format", "--output-bits"),
    ("--state any", "--arith add-only"),
    ("--state any", "--horizon"),
    ("--decimate", "--horizon"),
    ("--channels", "--horizon"),
    ("--samples-per-clock", "--horizon"),
    ("--tunable", "--samples-per-clock"),
    ("--tunable", "--state any"),
    ("--tunable", "--arith shift-add"),
    ("--tunable", "--arith add-only"),
    ("--tunable", "--horizon"),
)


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
    channels: int = 1
    samples_per_clock: int = 1
    output_format: str | None = None
    tunable: bool = False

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
        if self.output_format is not None:
            output_port(self.output_format, 1)
        check_rates(self.decimate, self.channels, self.samples_per_clock)
        if self.arch not in ARCHITECTURES:
            raise InputError(f"unknown architecture {self.arch!r}; choose from {', '.join(ARCHITECTURES)}")
        if self.arith not in (None, *ARITHMETICS):
            raise InputError(f"unknown arithmetic {self.arith!r}; choose from {', '.join(ARITHMETICS)}")
        if self.state not in STATES:
            raise InputError(f"unknown kind of state {self.state!r}; choose from {', '.join(STATES)}")
        self._check_pairs()
        if self.arch == "serial" and self.arith not in (None, "multiply"):
            raise InputError(f"--arch serial always multiplies; leave out --arith {self.arith} or use --arch parallel")

    def _check_pairs(self) -> None:
        is_given = {
            "--arch serial": self.arch == "serial",
            "--arith add-only": self.arith == "add-only",
            "--arith shift-add": self.arith == "shift-add",
            "--channels": self.channels > 1,
            "--decimate": self.decimate > 1,
            "--horizon": self.horizon is not None,
            "--output-bits": self.output_bits is not None,
            "--output-format": self.output_format is not None,
            "--samples-per-clock": self.samples_per_clock > 1,
            "--state any": self.state == "any",
            "--tunable": self.tunable,
        }
        for first, second in EXCLUDED_PAIRS:
            if is_given[first] and is_given[second]:
                raise InputError(f"{first} and {second} exclude each other; leave out one of the two")

    @property
    def options(self) -> list[str]:
        """As the command line has those that a tunable core can have, where they are not the default."""
        usual = Request("u16", 1.0, None, "parallel", None, None)
        options = []
        for name in ("input", "max_error", "output_bits", "output_format", "arch", "decimate", "channels"):
            if getattr(self, name) != getattr(usual, name):
                options += ["--" + name.replace("_", "-"), str(getattr(self, name))]
        return options

    @property
    def lift(self) -> Lift:
        return Lift.of(int(self.samples_per_clock), int(self.decimate))

    @property
    def arithmetic(self) -> Arithmetic:
        for name in ARITHMETICS:
            if name == self.arith:
                return name
        return "multiply" if self.arch == "serial" or self.tunable else "shift-add"


def check_rates(decimate: int, channels: int, samples_per_clock: int) -> None:
    counts = (
        ("--decimate", decimate, MAX_DECIMATE),
        ("--channels", channels, MAX_CHANNELS),
        ("--samples-per-clock", samples_per_clock, MAX_SAMPLES_PER_CLOCK),
    )
    for option, value, most in counts:
        if not _is_count(value, most):
            raise InputError(f"{option} is {value}; it must be a whole number from 1 to {most}")
    if decimate % samples_per_clock and samples_per_clock % decimate:
        raise InputError(
            f"--samples-per-clock is {samples_per_clock} and --decimate is {decimate}; one must divide the other"
        )


def _is_count(value: object, most: int) -> bool:
    return isinstance(value, Integral) and 1 <= int(value) <= most
