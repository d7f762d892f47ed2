"""The realizations that are offered for a core, with and without a front."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from posreal.base.errors import ImpossibleError, NotFoundError
from posreal.datapath.request import Request
from posreal.datapath.specification import Specifications
from posreal.realizations.causal import causal
from posreal.realizations.driver import candidates, judge
from posreal.realizations.network import Network
from posreal.realizations.options import GIVEN, Options
from posreal.realizations.realization import Realization
from posreal.systems.system import System, delayed

from .arrangements import Arrangement
from .finite_tails import finite_networks
from .tails import Tail

# Above this order, realizing the filter again to save a tap is not worth the time.
MAX_ORDER_WITH_LEAD = 32


@dataclass(frozen=True)
class Candidate:
    network: Network  # of the filter delayed by `lead`, or of `tail` if there is one
    method: str
    notes: tuple[str, ...]
    lead: int = 0
    tail: Tail | None = None


def candidate_of(realization: Realization) -> Candidate:
    network, delay = causal(realization)
    # The realization's other notes speak of its order, which is not what a core is chosen for.
    notes = (realization.fallback_note,) if realization.fallback_note else ()
    return Candidate(network, realization.method, notes + lateness(delay))


def lateness(delay: int) -> tuple[str, ...]:
    if not delay:
        return ()
    unit = "sample" if delay == 1 else "samples"
    return (f"The filter is improper, so the core computes it {delay} {unit} late.",)


def whole_candidates(
    system: System, realizations: Sequence[Realization], request: Request, options: Options
) -> list[Candidate]:
    """These realizations of a discrete filter, and those that save a tap by a lead."""
    found = [candidate_of(realization) for realization in realizations]
    core_can_lead = request.arch == "parallel" and request.horizon is None
    if core_can_lead and realizations[0].method != GIVEN:
        found += _with_lead(system, found[0], options)
    return found


def _with_lead(system: System, without_lead: Candidate, options: Options) -> Iterator[Candidate]:
    """A zero at z = 0 costs a tap. Realize the filter without it, and let the pipeline win the lost sample back."""
    if system.advance or not system.poles.any():
        return
    if len(system.poles) > MAX_ORDER_WITH_LEAD:
        return
    zeros = _zeros_at_origin(system)
    if zeros == 0:
        return
    # A method that was named decides the kind by itself.
    same_kind: Options = {**options, "strict": without_lead.network.is_plain and not options["method"]}
    for lead in sorted({1, zeros}):
        with suppress(ImpossibleError, NotFoundError):
            for realization in candidates(delayed(system, lead), goal="hardware", **same_kind):
                yield Candidate(realization.network, realization.method, without_lead.notes, lead)


def _zeros_at_origin(system: System) -> int:
    """The highest power of z that divides every numerator."""
    powers = []
    for ratio in system.transfer.ratios:
        powers += [power for power, coefficient in enumerate(ratio.num.coeffs()) if coefficient]
    return min(powers)


class FrontedCandidates:
    """Gives the candidates of each arrangement of one filter.

    A tail may be a difference even though the whole filter is positive, so the output's sign is the filter's. If there
    is a `whole` candidate, it has settled that already.
    """

    def __init__(self, specs: Specifications, request: Request, options: Options, whole: Candidate | None) -> None:
        self._specs = specs
        self._request = request
        self._options = options
        self._is_positive = None if whole is None else whole.network.is_plain
        self._notes = lateness(specs.system.advance) if whole is None else whole.notes

    def of(self, arrangement: Arrangement) -> list[list[Candidate]]:
        """In groups, each of which is worth finishing."""
        try:
            found = self._realized(arrangement)
        except NotFoundError:
            return []
        if self._is_positive is None:
            self._settle_sign(found)
        if self._options["strict"] and not self._is_positive:
            return []
        signed = self._specs.input.signed or not self._is_positive
        if self._request.arithmetic == "add-only" and not signed:
            found = [candidate for candidate in found if candidate.network.is_plain]
        tail = Tail(self._specs.of(split=False, signed=signed), arrangement)
        found = [replace(candidate, notes=self._notes, tail=tail) for candidate in found]
        # Finite tails differ mostly in their registers, which no estimate counts, and they are quick to finish.
        return [[candidate] for candidate in found] if arrangement.is_finite else [found]

    def _realized(self, arrangement: Arrangement) -> list[Candidate]:
        if arrangement.is_finite:
            return [Candidate(network, arrangement.name, (), lead) for network, lead in finite_networks(arrangement)]
        system = arrangement.tail_system()
        options: Options = {**self._options, "strict": False}
        found = whole_candidates(system, candidates(system, goal="hardware", **options), self._request, options)
        return [replace(candidate, method=f"{arrangement.name} and {candidate.method}") for candidate in found]

    def _settle_sign(self, found: list[Candidate]) -> None:
        if found[0].network.is_plain:
            self._is_positive = True
            return
        verdict = judge(self._specs.system, self._options["tolerance"])
        self._is_positive = verdict.answer == "yes"
        if verdict.answer == "no":
            why = f"No positive realization exists: {verdict.reason}"
            self._notes = (f"{why}. This is a difference of two positive filters.", *self._notes)
