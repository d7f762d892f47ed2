"""The user's choices for a core, checked, and the spec that follows from them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral, Real

from scipy import sparse

from posreal.base.arrays import Sparse
from posreal.base.errors import InputError
from posreal.datapath.ideal import Ideal, ideal_response
from posreal.datapath.ports import MAX_OUTPUT_BITS, Port, default_lsb, fitting_lsb, input_port
from posreal.datapath.response import MAX_SAMPLES
from posreal.datapath.specification import ROUNDING, Specification
from posreal.realizations.network import Network
from posreal.systems.system import System

from .digits import ARITHMETICS, Arithmetic

ARCHITECTURES = ("parallel", "serial")
# The bound is stated to four places and must come out below the limit.
HEADROOM = 5e-4


@dataclass(frozen=True)
class Request:
    input: str
    max_error: float
    output_bits: int | None
    arch: str
    arith: str | None
    horizon: int | None

    def __post_init__(self) -> None:
        input_port(self.input, 1)
        if not (isinstance(self.max_error, Real) and ROUNDING + 10 * HEADROOM <= self.max_error <= 2**32):
            raise InputError(
                f"--max-error is {self.max_error}; it must be from {ROUNDING + 10 * HEADROOM} to 2^32, since rounding "
                f"to a whole code costs {ROUNDING}. For a finer result raise --output-bits"
            )
        if self.output_bits is not None and not _is_count(self.output_bits, MAX_OUTPUT_BITS):
            raise InputError(f"--output-bits is {self.output_bits}; it must be from 1 to {MAX_OUTPUT_BITS}")
        if self.horizon is not None and not _is_count(self.horizon, MAX_SAMPLES):
            raise InputError(
                f"--horizon is {self.horizon}; it must be a whole number of samples from 1 to {MAX_SAMPLES}"
            )
        if self.arch not in ARCHITECTURES:
            raise InputError(f"unknown architecture {self.arch!r}; choose from {', '.join(ARCHITECTURES)}")
        if self.arith not in (None, *ARITHMETICS):
            raise InputError(f"unknown arithmetic {self.arith!r}; choose from {', '.join(ARITHMETICS)}")
        if self.arch == "serial" and self.arith not in (None, "multiply"):
            raise InputError(f"--arch serial always multiplies; leave out --arith {self.arith} or use --arch parallel")

    @property
    def arithmetic(self) -> Arithmetic:
        default = "multiply" if self.arch == "serial" else "shift-add"
        return next(name for name in ARITHMETICS if name == (self.arith or default))


def _is_count(value: object, most: int) -> bool:
    return isinstance(value, Integral) and 1 <= int(value) <= most


class Specifications:
    """A request applied to a filter. The spec depends on which of a network's ports have two rails."""

    def __init__(self, system: System, request: Request) -> None:
        if request.horizon is None and not system.stable:
            raise InputError(
                f"the filter is not stable (a pole has radius {abs(system.poles).max():.9g}), so no register could "
                "hold its state; --horizon SAMPLES builds it for that many samples after each reset"
            )
        self._system, self._request = system, request
        self._horizon = request.horizon and int(request.horizon)
        self._input = input_port(request.input, system.shape[1])

    @cached_property
    def _ideal(self) -> Ideal:
        """Not before it is needed: it takes long for a slow filter, which may be refused for its order anyway."""
        return ideal_response(self._system, max(self._input.bits, self._request.output_bits or 0), self._horizon)

    @cached_property
    def span(self) -> tuple[float, float]:
        return self._ideal.span(self._input.low, self._input.high)

    @property
    def accuracy(self) -> float:
        """Roughly the error budget, as a part of the filter's peak gain."""
        if self._request.output_bits:
            codes = 2.0**self._request.output_bits
        elif self._horizon:
            codes = max(2.0**self._input.bits, self.span[1] - self.span[0])
        else:
            codes = 2.0**self._input.bits * max(1, abs(self._system.probe[1]).max())
        return (float(self._request.max_error) - ROUNDING) / codes

    def of(self, *, split: bool, signed: bool) -> Specification:
        bits, limit = self._request.output_bits, float(self._request.max_error) - HEADROOM
        if bits is None:
            lsb = default_lsb(*self.span, signed, self._input.bits)
        else:
            port = Port(1, int(bits), signed)
            # The error needs room among the codes too, and must not crowd out the signal.
            limit = min(limit, max(1, (port.high + 1) / 4) - HEADROOM)
            lsb = fitting_lsb(*self.span, port, limit)
        return Specification(self._system, self._ideal, self._input, split, signed, lsb, limit, self._horizon)

    def fit(self, network: Network) -> tuple[Network, Specification]:
        """The network with the input rails that this input needs, and its spec."""
        lanes = self._input.lanes
        if network.input == "split" and not self._input.signed:
            network = replace(network, B=network.B[:, :lanes], D=network.D[:, :lanes], input="direct").pruned()
        elif network.input == "direct" and self._input.signed and self._horizon:
            network = _on_two_rails(network)
        signed = self._input.signed or network.output == "difference"
        return network, self.of(split=network.input == "split", signed=signed)


def _on_two_rails(network: Network) -> Network:
    """One copy for the positive part of the input and one for the negative, as there is no steady state to offset."""

    def crossed(matrix: Sparse) -> Sparse:
        up, down = (matrix.maximum(0), (-matrix).maximum(0))
        return sparse.block_array([[up, down], [down, up]])

    A, B = (sparse.block_diag([matrix, matrix]) for matrix in (network.A, network.B))
    C, D = map(crossed, network.signed_outputs())
    return Network(A, B, C, D, input="split", output="difference")
