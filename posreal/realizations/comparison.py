"""Run several methods on one reading of a filter, and check the networks that are worth keeping."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from posreal.base.errors import CheckError
from posreal.systems.system import System

from .analysis.bounds import Bound
from .descriptor import with_polynomial_part
from .methods import METHODS
from .methods.problem import Declined, Problem
from .network import Network
from .realization import Realization

MAX_CANDIDATES = 8
# From this order on, checking further candidates for hardware takes longer than it is likely to be worth.
LONG = 256
CANDIDATES_PER_METHOD = {False: 2, True: MAX_CANDIDATES}  # by whether the methods are signed


@dataclass(eq=False)
class Contest:
    system: System
    problem: Problem  # its transfer may be improper, and its limit is on the whole order
    bound: Bound
    degree: Bound
    cone_bound: int | None = None
    notes: tuple[str, ...] = ()
    signed: bool = False
    refusals: dict[str, str] = field(default_factory=dict)

    def run(self, names: list[str]) -> list[Realization]:
        """The smallest realization or, for hardware, those with the fewest products. Empty if there is none."""
        if self.bound.order > self.problem.max_order:
            return []
        problem, found = self._proper_problem(), list[Realization]()
        extra = self.problem.max_order - problem.max_order
        for name in names:
            if found and self._is_settled(problem):
                break
            problem.progress(f"Trying {name}" + (f"; the best order so far is {found[0].order}" if found else ""))
            found += self._checked(name, self._offers(name, problem), {_signature(r.network) for r in found})
            found.sort(key=lambda realization: realization.order)
            if found:
                problem = problem.after(max(0, found[0].order - extra))
        if problem.goal == "order":
            return found[:1]
        others = (r for r in found[1:] if self.signed or r.order <= problem.max_order + extra)
        return [*found[:1], *sorted(others, key=lambda r: _products(r.network))][:MAX_CANDIDATES]

    def failure(self) -> str:
        """Why `run` found nothing."""
        if self.bound.order > self.problem.max_order:
            return f"it needs at least {self.bound.order} states, because {self.bound.reason}"
        # Most methods serve one kind of filter only. Those that got as far as counting states have more to tell.
        telling = {name: why for name, why in self.refusals.items() if "states" in why or "off by" in why}
        return "; ".join(f"{name}: {why}" for name, why in (telling or self.refusals).items())

    def _proper_problem(self) -> Problem:
        transfer = self.problem.transfer
        if not transfer.advance:
            return replace(self.problem, min_order=max(self.bound.order, len(transfer.poles)))
        proper = transfer.strictly_proper()
        limit = self.problem.max_order - transfer.advance - 1
        return replace(self.problem, transfer=proper, min_order=len(proper.poles), max_order=limit)

    def _is_settled(self, problem: Problem) -> bool:
        is_delay_line = problem.transfer.shape == (1, 1) and not problem.transfer.poles.any()
        is_long = LONG <= (problem.best_order or 0) <= problem.min_order
        return problem.max_order < problem.min_order or ((is_delay_line or is_long) and not self.signed)

    def _offers(self, name: str, problem: Problem) -> list[Network]:
        networks = []
        try:
            for network in METHODS[name].method(problem):
                networks.append(self._completed(network))
        except Declined as reason:
            self.refusals[name] = str(reason)
        if problem.goal == "order":
            return sorted(networks, key=lambda network: (network.order, network.nonzeros))
        return networks if self.signed else sorted(networks, key=_products)

    def _completed(self, network: Network) -> Network:
        transfer = self.problem.transfer
        if not transfer.advance:
            return network
        powers = transfer.polynomial_part()
        return with_polynomial_part(network, powers if self.signed else np.maximum(powers, 0))

    def _checked(self, name: str, networks: list[Network], known: set[bytes]) -> list[Realization]:
        wanted = 1 if self.problem.goal == "order" else CANDIDATES_PER_METHOD[self.signed]
        found: list[Realization] = []
        for network in networks:
            if network.order > self.problem.max_order:
                self.refusals[name] = f"it needs {network.order} states"
            elif len(found) < wanted and (signature := _signature(network)) not in known:
                known.add(signature)
                try:
                    found.append(self._realization(name, network))
                except CheckError as fault:
                    self.refusals[name] = str(fault)
        return found

    def _realization(self, name: str, network: Network) -> Realization:
        # The tolerance can let a network slip below a bound that rests on the poles.
        bound = self.bound if self.bound.order <= network.order else Bound(min(self.degree.order, network.order))
        cone = self.cone_bound if (self.cone_bound or 0) <= network.order else None
        notes = self.notes + bound.notes(network.order)
        if bound.order < network.order == len(self.problem.transfer.poles):
            notes += (f"Order {network.order} is the filter's degree; only an approximation could have fewer states.",)
        return Realization(self.system, network, name, bound.order, cone, notes, self.problem.tolerance)


def _products(network: Network) -> tuple[int, int]:
    """A first guess at the cost in hardware."""
    entries = np.concatenate([matrix.data for matrix in (network.A, network.B, network.C, network.D)])
    return int((abs(entries) != 1).sum()), network.order


def _signature(network: Network) -> bytes:
    """The same for networks that differ only in the numbering of their states."""
    A = network.A
    parts = [A.data, network.B.data, network.C.data, np.diff(A.indptr), np.diff(A.tocsc().indptr)]
    return b"|".join(np.frexp(np.sort(part))[0].astype(np.float32).tobytes() for part in parts)
