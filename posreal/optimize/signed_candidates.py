"""The candidates that only `--state any` allows."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from posreal.datapath.request import Request
from posreal.datapath.specification import Specification, Specifications
from posreal.realizations.driver import candidates, judge
from posreal.realizations.options import Options

from .arrangements import Arrangement
from .candidates import Candidate, lateness, whole_candidates
from .finite_tails import signed_finite_networks
from .signed_structures import signed_structures
from .tails import Tail


class SignedCandidates:
    """The output is unsigned if the input is and the filter is positive, whatever is inside the core."""

    def __init__(self, specs: Specifications, options: Options) -> None:
        self._specs = specs
        self._options = options
        self._notes = lateness(specs.system.advance)

    @cached_property
    def _whole(self) -> Specification:
        specs = self._specs
        signed = specs.input.signed or judge(specs.system, self._options["tolerance"]).answer != "yes"
        return specs.of(split=False, signed=signed)

    def of(self, arrangement: Arrangement | None) -> list[Candidate]:
        """With signed states: for the tail of an arrangement, or else for the whole filter."""
        structures = list(signed_structures(arrangement.unmixed().tail_system() if arrangement else self._specs.system))
        if not structures:
            return []
        tail = Tail(replace(self._whole, signed_state=True), arrangement)
        prefix = f"{arrangement.name} and " if arrangement else ""
        limit = self._options["max_order"]
        return [
            Candidate(network, prefix + name, self._notes, lead, tail)
            for network, lead, name in structures
            if limit is None or network.order <= limit
        ]

    def finite(self, arrangement: Arrangement) -> list[Candidate]:
        """For a tail without feedback, behind a front that needs a signed graph."""
        tail = Tail(replace(self._whole, signed_state=True), arrangement)
        networks = signed_finite_networks(arrangement)
        return [Candidate(network, arrangement.name, self._notes, tail=tail) for network in networks]

    def differences(self, request: Request) -> list[Candidate]:
        """Of two positive filters, which can take far fewer states than a positive filter does whole."""
        system = self._specs.system
        options: Options = {**self._options, "method": "rings"}
        found = whole_candidates(system, candidates(system, goal="hardware", **options), request, options)
        tail = Tail(self._whole)
        return [replace(candidate, tail=tail) for candidate in found]
