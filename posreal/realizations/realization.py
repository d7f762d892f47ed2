"""A nonnegative realization, checked against its filter, and its file format."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from posreal.base.arrays import Floats
from posreal.base.errors import CheckError, InputError
from posreal.base.matrices import read_matrix, sparse_to_json
from posreal.systems.state_space import StateSpace
from posreal.systems.system import System
from posreal.systems.transfer import Domain

from .network import Network
from .rails import for_input_rails, largest_error
from .similarity import charge_routing_scales, transformed

FORMAT, VERSION = "posreal.realization", 1
TOLERANCE = 1e-8
# What evaluating a realization in doubles can add to the distance from its filter.
EVALUATION_NOISE = 1e-10


@dataclass(frozen=True, eq=False, repr=False)
class Realization:
    """Nonnegative matrices with C (zE - A)^-1 B + D equal to `system`, within `tolerance` of its peak.

    Get one from `realize`. In the s domain the diagonal of A is free; in a descriptor form B is nonpositive.
    No realization of this kind has fewer than `lower_bound` states. `notes` says why, in words.
    """

    system: System
    network: Network
    method: str
    lower_bound: int = 0
    cone_lower_bound: int | None = None
    notes: tuple[str, ...] = ()
    tolerance: float = TOLERANCE

    def __post_init__(self) -> None:
        if fault := sign_fault(self.network, self.domain):
            raise CheckError(fault)
        if self.system.stable and self.network.E is None and not self.network.is_stable(self.domain):
            raise CheckError("A is not stable, although the filter is")
        if not (distance := _distance(self.system, self.network)) <= self.tolerance + EVALUATION_NOISE:
            raise CheckError(f"the transfer function is off by {distance:.1e} of its peak")

    def __repr__(self) -> str:
        return f"<Realization of order {self.order} by {self.method}, input {self.input}, output {self.output}>"

    @property
    def domain(self) -> Domain:
        return self.system.domain

    @property
    def order(self) -> int:
        return self.network.order

    @property
    def minimal(self) -> bool:
        """Whether the order is proven to be the least possible."""
        return self.order == self.lower_bound

    @property
    def input(self) -> str:
        """ "direct", or "split": B and D take all positive parts of the input, then all negative parts."""
        return self.network.input

    @property
    def output(self) -> str:
        """ "direct", or "difference": the first half of the rows of C and D minus the second is the output."""
        return self.network.output

    @property
    def A(self) -> Floats:
        return np.asarray(self.network.A.toarray())

    @property
    def B(self) -> Floats:
        return np.asarray(self.network.B.toarray())

    @property
    def C(self) -> Floats:
        return np.asarray(self.network.C.toarray())

    @property
    def D(self) -> Floats:
        return np.asarray(self.network.D.toarray())

    @property
    def E(self) -> Floats | None:
        """None unless the filter is improper."""
        return None if self.network.E is None else np.asarray(self.network.E.toarray())

    def transformed(self, P: Any) -> Realization:
        """The realization with state P x: P E P^-1, P A P^-1, P B, C P^-1 and D.

        P must be monomial, with one positive entry in each row and column and zeros elsewhere. These are exactly the
        changes of state that keep every positive realization positive (Kaczorek, theorem 4).
        """
        return replace(self, network=transformed(self.network, P))

    def charge_routing(self) -> Realization:
        """The same realization, scaled so that no cell passes on more than it holds.

        Each column of A and C together sums to less than 1, or in the s domain to less than 0. In a descriptor form
        this holds for the states that store something, and not for the copies of the input.
        """
        return replace(self, network=self.network.scaled(charge_routing_scales(self.network, self.system)))

    def to_dict(self) -> dict[str, Any]:
        """The content of a realization file."""
        matrices = {name: getattr(self.network, name) for name in "ABCDE"}
        return {
            "format": FORMAT,
            "version": VERSION,
            "domain": self.domain,
            "method": self.method,
            "order": self.order,
            "lower_bound": self.lower_bound,
            **({} if self.cone_lower_bound is None else {"cone_lower_bound": self.cone_lower_bound}),
            "input": self.input,
            "output": self.output,
            **{name: sparse_to_json(matrix) for name, matrix in matrices.items() if matrix is not None},
            "notes": list(self.notes),
            "tolerance": self.tolerance,
            "filter": self.system.to_dict(),
        }

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Realization:
        """From the content of a realization file. Without a "filter" key, the matrices are their own filter."""
        if content.get("format") != FORMAT:
            raise InputError(f'a realization file has "format": "{FORMAT}"')
        if (version := content.get("version")) != VERSION:
            raise InputError(f"the realization has version {version!r:.20}; this posreal reads {VERSION}. Upgrade it")
        try:
            network = _read_network(content)
            system = System.from_dict(content["filter"]) if "filter" in content else _own_system(network, content)
            cone_bound = content.get("cone_lower_bound")
            return cls(
                system,
                network,
                str(content.get("method", "given")),
                int(content.get("lower_bound", 0)),
                None if cone_bound is None else int(cone_bound),
                tuple(map(str, content.get("notes", ()))),
                float(content.get("tolerance", TOLERANCE)),
            )
        except CheckError as fault:
            raise InputError(f"the saved realization is not valid: {fault}. Run posreal realize again") from None
        except InputError:
            raise
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as fault:
            raise InputError(f"the realization file is damaged ({fault!r}). Run posreal realize again") from None


def sign_fault(network: StateSpace, domain: Domain) -> str | None:
    """The first entry that keeps `network` from being a positive system, in words."""
    for name in "ABCDE":
        if (matrix := getattr(network, name)) is None:
            continue
        entries = matrix.tocoo()
        sign = -1 if name == "B" and network.E is not None else 1
        free = (entries.row == entries.col) & (name == "A" and domain == "s")
        for k in np.flatnonzero(~np.isfinite(entries.data) | ((sign * entries.data < 0) & ~free))[:1]:
            return f"{name}[{entries.row[k]}][{entries.col[k]}] is {entries.data[k]:.6g}"
    return None


def _distance(system: System, network: Network) -> float:
    """The largest difference in the response, and in the first impulse samples, as a part of the peak."""
    distance, peak = largest_error(network, *system.probe), abs(system.probe[1]).max()
    if not np.isfinite(distance):
        return distance
    if system.domain == "z" and system.stable and network.E is None and not system.advance:
        # The points are too few to pin down a long delay line.
        length = network.order + len(system.poles) + 1
        samples = for_input_rails(system.impulse(length), network)
        distance, peak = (
            np.maximum(distance, abs(network.impulse(length) - samples).max()),
            max(peak, abs(samples).max()),
        )
    return float(distance / (peak or 1))


def _read_network(content: Mapping[str, Any]) -> Network:
    rails = {side: content.get(side, "direct") for side in ("input", "output")}
    if rails["input"] not in ("direct", "split") or rails["output"] not in ("direct", "difference"):
        raise InputError('"input" must be "direct" or "split", and "output" "direct" or "difference"')
    matrices = {
        name: read_matrix(content[name], name).to_sparse() for name in ("ABCDE" if content.get("E") else "ABCD")
    }
    n, (rows, columns) = matrices["A"].shape[0], matrices["D"].shape
    for name, shape in {"A": (n, n), "B": (n, columns), "C": (rows, n), "E": (n, n)}.items():
        if name in matrices and matrices[name].shape != shape:
            raise InputError(f"{name} of the realization must be {shape[0]} x {shape[1]}, to fit A and D")
    return Network(**matrices, **rails)


def _own_system(network: Network, content: Mapping[str, Any]) -> System:
    C, D = network.signed_outputs()
    inputs = D.shape[1] // (2 if network.input == "split" else 1)
    labels = {key: content.get(key) for key in ("domain", "name", "fs")}
    return System(A=network.A, B=network.B[:, :inputs], C=C, D=D[:, :inputs], E=network.E, **labels)
