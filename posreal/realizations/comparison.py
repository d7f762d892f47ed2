"""The one place where methods are run and compared, both on a whole filter and on a part that a method hands back."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from .descriptor import with_polynomial_part
from .methods import METHODS, methods_for_part
from .methods.problem import Cause, Declined, Problem
from .network import Network
from .realization import sign_fault

MAX_CANDIDATES = 8
# From this order on, once it is minimal, checking more candidates for hardware takes longer than it is worth.
LONG_ORDER = 256

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Accepted(Generic[Result]):
    """A network that passed the check, and what the check made of it."""

    network: Network
    result: Result


class Comparison(Generic[Result]):
    """Runs methods in turn on one problem, and narrows the limit on the order as they succeed.

    The problem's filter may be improper. The methods then get its strictly proper part, and each of their networks is
    completed to a descriptor form.

    `check` takes a method's name and one of its networks. It returns a result or raises `Declined`. At most
    `per_method` networks of each method are accepted, the most promising first; None means all. `signed` says that the
    methods give differences of positive systems. `announce` reports each method to the problem's `progress`.
    """

    def __init__(
        self,
        problem: Problem,
        check: Callable[[str, Network], Result],
        *,
        per_method: int | None = None,
        signed: bool = False,
        announce: bool = False,
    ) -> None:
        self._problem = problem
        self._check = check
        self._per_method = per_method
        self._signed = signed
        self._announce = announce
        # What the next method is asked for. Its orders do not count the look-ahead states of a descriptor form.
        self._remaining = replace(_proper_problem(problem), solver=solve_part)
        self._look_ahead = problem.max_order - self._remaining.max_order
        self.accepted: list[Accepted[Result]] = []  # by order, the smallest first
        self.refusals: dict[str, Declined] = {}  # the last one of each method

    def run(self, names: Iterable[str]) -> None:
        """Try these methods, until one leaves the others nothing to gain."""
        for name in names:
            if self._is_settled():
                return
            self._report(name)
            self._accept(name, self._ranked(self._offers(name)))
            if self.accepted:
                proper_order = max(0, self.accepted[0].network.order - self._look_ahead)
                self._remaining = self._remaining.after(proper_order)

    def shortlist(self) -> list[Result]:
        """The smallest result and, for hardware, a few more with the fewest products. Empty if there is none."""
        if not self.accepted:
            return []
        smallest, *others = self.accepted
        if self._problem.goal == "order":
            return [smallest.result]
        if not self._signed:
            limit = self._remaining.max_order + self._look_ahead
            others = [other for other in others if other.network.order <= limit]
        others.sort(key=lambda other: _hardware_cost(other.network))
        return [accepted.result for accepted in [smallest, *others][:MAX_CANDIDATES]]

    def failure(self) -> Declined:
        """The refusals as one, for a run that accepted nothing."""
        # Most methods serve one kind of filter only. Those that got further have more to tell.
        telling = {name: refusal for name, refusal in self.refusals.items() if refusal.cause is not Cause.UNSUITED}
        shown = telling or self.refusals
        message = "; ".join(f"{name}: {refusal}" for name, refusal in shown.items())
        if any(refusal.cause is Cause.ORDER for refusal in telling.values()):
            return Declined(message, Cause.ORDER)
        return Declined(message, Cause.ACCURACY if telling else Cause.UNSUITED)

    def _is_settled(self) -> bool:
        problem = self._remaining
        if problem.best_order is None:
            return False
        if problem.max_order < problem.min_order:
            return True
        if self._signed:
            return False
        is_delay_line = problem.transfer.shape == (1, 1) and not problem.transfer.poles.any()
        is_long_and_minimal = LONG_ORDER <= problem.best_order <= problem.min_order
        return is_delay_line or is_long_and_minimal

    def _report(self, name: str) -> None:
        if not self._announce:
            return
        message = f"Trying {name}"
        if self.accepted:
            message += f"; the best order so far is {self.accepted[0].network.order}"
        self._problem.progress(message)

    def _offers(self, name: str) -> list[Network]:
        """All that a method yields, even if it then declines to go on."""
        networks = []
        try:
            for network in METHODS[name].method(self._remaining):
                networks.append(self._completed(network))
        except Declined as refusal:
            self.refusals[name] = refusal
        return networks

    def _completed(self, network: Network) -> Network:
        transfer = self._problem.transfer
        if not transfer.advance:
            return network
        coefficients = transfer.polynomial_part()
        if not self._signed:
            # Only rounding can have left a negative one; if not, the check refuses the result.
            coefficients = np.maximum(coefficients, 0)
        return with_polynomial_part(network, coefficients)

    def _ranked(self, networks: list[Network]) -> list[Network]:
        if self._problem.goal == "order":
            return sorted(networks, key=lambda network: network.size)
        if self._signed:
            return networks  # these methods rank their own
        return sorted(networks, key=_hardware_cost)

    def _accept(self, name: str, networks: list[Network]) -> None:
        seen = {_signature(accepted.network) for accepted in self.accepted}
        count = 0
        for network in networks:
            if network.order > self._problem.max_order:
                self.refusals[name] = Declined(f"it needs {network.order} states", Cause.ORDER)
                continue
            if count == self._per_method:
                continue
            signature = _signature(network)
            if signature in seen:
                continue
            seen.add(signature)
            try:
                self.accepted.append(Accepted(network, self._check(name, network)))
                count += 1
            except Declined as refusal:
                self.refusals[name] = refusal
        self.accepted.sort(key=lambda accepted: accepted.network.order)


def solve_part(problem: Problem) -> list[Network]:
    """Positive networks that fit a proper filter with one input and one output; empty if none is found.

    This is the `Problem.solver` of every method that a `Comparison` runs.
    """

    def check(name: str, network: Network) -> Network:
        if sign_fault(network, problem.transfer.domain) or not problem.fits(network):
            raise Declined("its network is no positive realization of this part")
        return network

    if problem.min_order > problem.max_order:
        return []
    comparison = Comparison(replace(problem, best_order=None), check)
    comparison.run(methods_for_part(problem))
    return [accepted.result for accepted in comparison.accepted]


def _proper_problem(problem: Problem) -> Problem:
    if not problem.transfer.advance:
        return problem
    proper = problem.transfer.strictly_proper()
    look_ahead = problem.transfer.advance + 1
    return replace(problem, transfer=proper, min_order=len(proper.poles), max_order=problem.max_order - look_ahead)


def _hardware_cost(network: Network) -> tuple[int, int]:
    """A first guess, as a sort key: the number of products, then the number of states."""
    entries = np.concatenate([network.A.data, network.B.data, network.C.data, network.D.data])
    products = int((abs(entries) != 1).sum())
    return products, network.order


def _signature(network: Network) -> bytes:
    """The same for networks that differ only in the numbering of their states."""
    entries_per_row = np.diff(network.A.indptr)
    entries_per_column = np.diff(network.A.tocsc().indptr)
    features = [network.A.data, network.B.data, network.C.data, entries_per_row, entries_per_column]
    # Mantissas in single precision neither overflow nor tell apart what differs only by rounding.
    mantissas = [np.frexp(np.sort(feature))[0].astype(np.float32) for feature in features]
    return b"|".join(mantissa.tobytes() for mantissa in mantissas)
