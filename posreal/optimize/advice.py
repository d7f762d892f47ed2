"""Tell the user when a core would be much smaller with `--state any`."""

from __future__ import annotations

from dataclasses import replace

from posreal.base.errors import NotFoundError
from posreal.base.progress import quiet
from posreal.datapath.design import Design
from posreal.datapath.request import Request
from posreal.datapath.specification import Specification, Specifications
from posreal.realizations.options import Options

from .arrangements import Arrangement
from .candidates import Candidate
from .finite_tails import signed_finite_networks
from .sections import Form
from .selection import cheapest_design, least_estimate
from .signed_structures import signed_structures
from .tails import Tail

WORTH_SAYING = 1.5
# Finishing a signed core would slow the build, so its size is foreseen from its coefficients. Measured on the
# benchmarks' filters, the finished core takes about this part of the adder bits that its unrounded plan suggests.
LOGIC_CELLS_PER_ESTIMATED_BIT = 0.68
# Above this degree only the first structure, a cascade, is looked at.
FEW_POLES = 6


def signed_advice(
    design: Design, specs: Specifications, request: Request, options: Options, wrapping: list[Arrangement]
) -> tuple[str, ...]:
    """One note or none, for a core that was built with the default state. `wrapping` holds Hogenauer's decimators."""
    is_excluded = options["strict"] or request.horizon or request.arithmetic == "add-only"
    if is_excluded or request.arch != "parallel":
        return ()
    whole = replace(specs.of(split=False, signed=design.output.signed), signed_state=True)
    decimators = [arrangement for arrangement in wrapping if arrangement.is_finite]
    try:
        if decimators:
            signed = _decimator_size(decimators[0], whole, specs, request)
        elif request.arithmetic == "shift-add" and design.order > len(specs.system.poles) and design.channels == 1:
            # Only a core with more states than poles can be far from the best. The estimate knows nothing of RAM.
            signed = _foreseen_size(whole, specs, request)
        else:
            return ()
    except NotFoundError:
        return ()
    positive = design.cost.logic_cells
    if not 0 < WORTH_SAYING * signed <= positive:
        return ()
    return (f"This core takes about {positive:,} logic cells; with --state any it would take about {signed:,}.",)


def _decimator_size(arrangement: Arrangement, whole: Specification, specs: Specifications, request: Request) -> int:
    """Its tail is one gain or a few taps, which are quick to finish."""
    tail = Tail(whole, arrangement)
    found = [Candidate(network, arrangement.name, (), tail=tail) for network in signed_finite_networks(arrangement)]
    return cheapest_design(found, specs, replace(request, state="any"), 0, quiet).cost.logic_cells


def _foreseen_size(whole: Specification, specs: Specifications, request: Request) -> int:
    """0 if there is no signed structure."""
    tail = Tail(whole)
    found = []
    for network, lead, name in signed_structures(specs.system, [Form.NEAREST], transposed=False):
        found.append(Candidate(network, name, (), lead, tail))
        if len(specs.system.poles) > FEW_POLES:
            break
    return round(LOGIC_CELLS_PER_ESTIMATED_BIT * least_estimate(found, specs, request))
