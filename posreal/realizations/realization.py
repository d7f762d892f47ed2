"""A nonnegative realization, checked against its filter, and its file format."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from posreal.base.arrays import Floats
from posreal.base.errors import CheckError, InputError
from posreal.base.matrices import read_matrix, sparse_to_json
from posreal.base.tolerances import DEFAULT_TOLERANCE, EVALUATION_NOISE, FEW_ROUNDINGS
from posreal.systems.state_space import StateSpace
from posreal.systems.system import System
from posreal.systems.transfer import Domain, contour
from posreal.systems.transfer.poles import is_near_circle

from .network import Network
from .rails import for_input_rails, largest_error
from .similarity import charge_routing_scales, transformed

FORMAT = "posreal.realization"
VERSION = 1


class ResponseError(CheckError):
    """A network is farther from its filter than the tolerance."""


@dataclass(frozen=True, eq=False, repr=False)
class Realization:
    """Nonnegative matrices with C (zE - A)^-1 B + D equal to `system`, within `tolerance` of its peak.

    Get one from `realize`. In the s domain the diagonal of A is free; in a descriptor form B is nonpositive.

    Attributes:
        system: The filter that is realized.
        method: The name of the method that found the matrices, or "given" for the user's own.
        lower_bound: No realization of this kind has fewer states.
        cone_lower_bound: A bound that holds only for cone-generated realizations, or None.
        notes: Sentences for the user: why the result is a difference, and why its order is minimal.

    >>> from posreal import System, realize
    >>> realization = realize(System(b=[0, 1], a=[1, -0.5]))
    >>> realization.order, realization.minimal, realization.A.tolist()
    (1, True, [[0.5]])
    """

    system: System
    network: Network
    method: str
    lower_bound: int = 0
    cone_lower_bound: int | None = None
    notes: tuple[str, ...] = ()
    tolerance: float = DEFAULT_TOLERANCE
    # The one of `notes` that says why a difference stands in for a positive realization, if one does.
    fallback_note: str | None = None
    # A file without "leaks" cannot hold poles that are near the unit circle, and is checked on a wider circle.
    without_leaks: bool = False

    def __post_init__(self) -> None:
        if fault := sign_fault(self.network, self.domain):
            raise CheckError(fault)
        is_rough = self.without_leaks and _needs_leaks(self.system)
        must_be_stable = self.system.stable and self.network.E is None and not is_rough
        if must_be_stable and not self.network.is_stable(self.domain):
            raise CheckError("A is not stable, although the filter is")
        distance = _distance(self.system, self.network, is_rough)
        is_close = distance <= self.tolerance + EVALUATION_NOISE  # false for NaN too
        if not is_close:
            raise ResponseError(f"the transfer function is off by {distance:.1e} of its peak")

    def __repr__(self) -> str:
        return f"<Realization of order {self.order} by {self.method}, input {self.input}, output {self.output}>"

    @property
    def domain(self) -> Domain:
        """The domain of the filter: "z" for discrete time or "s" for continuous time."""
        return self.system.domain

    @property
    def order(self) -> int:
        """The number of states."""
        return self.network.order

    @property
    def minimal(self) -> bool:
        """Whether the order is proven to be the least possible."""
        return self.order == self.lower_bound

    @property
    def input(self) -> str:
        """Either "direct" or "split": B and D take all positive parts of the input, then all negative parts."""
        return self.network.input

    @property
    def output(self) -> str:
        """Either "direct" or "difference": the first half of the rows of C and D minus the second is the output."""
        return self.network.output

    @property
    def A(self) -> Floats:
        """From the states to their next values, or in the s domain to their rates of change."""
        return np.asarray(self.network.A.toarray())

    @property
    def B(self) -> Floats:
        """From the inputs to the states. A split input has two columns."""
        return np.asarray(self.network.B.toarray())

    @property
    def C(self) -> Floats:
        """From the states to the outputs. A difference output has two rows."""
        return np.asarray(self.network.C.toarray())

    @property
    def D(self) -> Floats:
        """From the inputs straight to the outputs."""
        return np.asarray(self.network.D.toarray())

    @property
    def E(self) -> Floats | None:
        """The matrix on the left of a descriptor form, E x[n + 1] = A x[n] + B u[n]. None for an ordinary form."""
        return None if self.network.E is None else np.asarray(self.network.E.toarray())

    def transformed(self, P: Any) -> Realization:
        """The realization with state P x: P E P^-1, P A P^-1, P B, C P^-1 and D.

        P must be monomial, with one positive entry in each row and column and zeros elsewhere. These are exactly the
        changes of state that keep every positive realization positive (Kaczorek, on descriptor systems, theorem 4).

        >>> from posreal import System, realize
        >>> realization = realize(System(A=[[0.5]], B=[[1]], C=[[1]], domain="z"))
        >>> doubled = realization.transformed([[2]])
        >>> doubled.B.tolist(), doubled.C.tolist()
        ([[2.0]], [[0.5]])
        """
        return replace(self, network=transformed(self.network, P))

    def charge_routing(self) -> Realization:
        """The same realization, scaled so that no state passes on more than it holds.

        Each column of A and C together sums to less than 1, or in the s domain to less than 0. In a descriptor form
        this holds for the states that store something, and not for the copies of the input.

        >>> from posreal import System, realize
        >>> routed = realize(System(A=[[0.5]], B=[[1]], C=[[3]], domain="z")).charge_routing()
        >>> routed.A.tolist(), routed.B.round(3).tolist(), routed.C.round(3).tolist()
        ([[0.5]], [[6.0]], [[0.5]])
        """
        scales = charge_routing_scales(self.network, self.system)
        return replace(self, network=self.network.scaled(scales))

    def to_dict(self) -> dict[str, Any]:
        """The content of a realization file.

        >>> from posreal import System, realize
        >>> content = realize(System(b=[0, 1], a=[1, -0.5])).to_dict()
        >>> content["format"], content["A"]
        ('posreal.realization', [[0.5]])
        """
        content: dict[str, Any] = {
            "format": FORMAT,
            "version": VERSION,
            "domain": self.domain,
            "method": self.method,
            "order": self.order,
            "lower_bound": self.lower_bound,
        }
        if self.cone_lower_bound is not None:
            content["cone_lower_bound"] = self.cone_lower_bound
        content["input"] = self.input
        content["output"] = self.output
        for name, matrix in self.network.matrices().items():
            content[name] = sparse_to_json(matrix)
        if not self.without_leaks and (self.network.leaks is not None or _needs_leaks(self.system)):
            content["leaks"] = self.network.own_leaks().tolist()
        content["notes"] = list(self.notes)
        content["tolerance"] = self.tolerance
        content["filter"] = self.system.to_dict()
        return content

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Realization:
        """From the content of a realization file. Without a "filter" key, the matrices are their own filter.

        The matrices are checked again, and `InputError` is raised if they do not realize the filter.

        >>> from posreal import Realization, System, realize
        >>> content = realize(System(b=[0, 1], a=[1, -0.5])).to_dict()
        >>> Realization.from_dict(content).A.tolist()
        [[0.5]]
        """
        if content.get("format") != FORMAT:
            raise InputError(f'a realization file has "format": "{FORMAT}"')
        version = content.get("version")
        if version != VERSION:
            raise InputError(f"the realization has version {version!r:.20}; this posreal reads {VERSION}. Upgrade it")
        try:
            return cls._read(content)
        except CheckError as fault:
            raise InputError(f"the saved realization is not valid: {fault}. Run posreal realize again") from None
        except InputError:
            raise  # it is a ValueError too, but already says what is wrong
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as fault:
            raise InputError(f"the realization file is damaged ({fault!r}). Run posreal realize again") from None

    @classmethod
    def _read(cls, content: Mapping[str, Any]) -> Realization:
        network = _read_network(content)
        system = System.from_dict(content["filter"]) if "filter" in content else _own_system(network, content)
        has_leaks = "leaks" in content and "filter" in content
        if has_leaks:
            network = _with_stored_leaks(network, content["leaks"])
        lower_bound = int(content.get("lower_bound", 0))
        cone_bound = content.get("cone_lower_bound")
        notes = tuple(str(note) for note in content.get("notes", ()))
        return cls(
            system,
            network,
            method=str(content.get("method", "given")),
            lower_bound=lower_bound,
            cone_lower_bound=None if cone_bound is None else int(cone_bound),
            notes=notes,
            tolerance=float(content.get("tolerance", DEFAULT_TOLERANCE)),
            fallback_note=_stored_fallback_note(notes, network, lower_bound),
            without_leaks=not has_leaks,
        )


def sign_fault(network: StateSpace, domain: Domain) -> str | None:
    """The first entry that keeps `network` from being a positive system, in words."""
    for name, matrix in network.matrices().items():
        entries = matrix.tocoo()
        must_be_nonpositive = name == "B" and network.E is not None
        has_wrong_sign = entries.data > 0 if must_be_nonpositive else entries.data < 0
        if name == "A" and domain == "s":
            has_wrong_sign &= entries.row != entries.col
        is_faulty = has_wrong_sign | ~np.isfinite(entries.data)
        if is_faulty.any():
            first = is_faulty.argmax()
            return f"{name}[{entries.row[first]}][{entries.col[first]}] is {entries.data[first]:.6g}"
    return None


def _needs_leaks(system: System) -> bool:
    return system.domain == "z" and system.stable and is_near_circle(system.poles)


def _distance(system: System, network: Network, is_rough: bool) -> float:
    """The largest difference in the response, and in the first impulse samples, as a part of the peak."""
    points, response = system.probe
    if is_rough:
        points = contour(system.poles, system.domain)
        response = system.response(points)
    distance = largest_error(network, points, response)
    if not np.isfinite(distance):
        return distance
    peak = abs(response).max()

    # The points are too few to pin down a long delay line.
    is_stable_and_discrete = system.domain == "z" and system.stable and not is_rough
    is_ordinary = network.E is None and not system.advance
    if is_stable_and_discrete and is_ordinary:
        length = network.order + len(system.poles) + 1
        samples = for_input_rails(system.impulse(length), network)
        sample_error = abs(network.impulse(length) - samples).max()
        distance = np.maximum(distance, sample_error)  # unlike max, it keeps a NaN
        peak = max(peak, abs(samples).max())
    return float(distance / (peak or 1))


def _stored_fallback_note(notes: tuple[str, ...], network: Network, lower_bound: int) -> str | None:
    """A file has no key for this note, but it comes first, and a minimal realization's last note is on its order."""
    if network.is_plain:
        return None
    is_minimal = 0 < network.order == lower_bound
    others = notes[:-1] if is_minimal else notes
    return others[0] if others else None


def _read_network(content: Mapping[str, Any]) -> Network:
    input_rails = content.get("input", "direct")
    output_rails = content.get("output", "direct")
    if input_rails not in ("direct", "split") or output_rails not in ("direct", "difference"):
        raise InputError('"input" must be "direct" or "split", and "output" "direct" or "difference"')

    names = "ABCDE" if content.get("E") else "ABCD"
    matrices = {name: read_matrix(content[name], name).to_sparse() for name in names}
    order = matrices["A"].shape[0]
    rows, columns = matrices["D"].shape
    shapes = {"A": (order, order), "B": (order, columns), "C": (rows, order), "E": (order, order)}
    for name, shape in shapes.items():
        if name in matrices and matrices[name].shape != shape:
            raise InputError(f"{name} of the realization must be {shape[0]} x {shape[1]}, to fit A and D")
    return Network(**matrices, input=input_rails, output=output_rails)


def _with_stored_leaks(network: Network, stored: Any) -> Network:
    leaks = np.array(stored, float)
    diagonal = network.A.diagonal()
    if leaks.shape != diagonal.shape or not np.allclose(1 - leaks, diagonal, rtol=FEW_ROUNDINGS, atol=FEW_ROUNDINGS):
        raise InputError('"leaks" of the realization must be 1 less each entry on the diagonal of A')
    return network if network.E is not None else replace(network, leaks=leaks)


def _own_system(network: Network, content: Mapping[str, Any]) -> System:
    """The filter that these matrices realize."""
    C, D = network.signed_outputs()
    inputs = D.shape[1]
    if network.input == "split":
        inputs //= 2
    labels = {key: content.get(key) for key in ("domain", "name", "fs")}
    return System(A=network.A, B=network.B[:, :inputs], C=C, D=D[:, :inputs], E=network.E, **labels)
