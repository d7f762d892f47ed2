"""Tell the user when a core would be much smaller with `--state any`."""

from __future__ import annotations

from dataclasses import replace

from posreal.base.errors import NotFoundError
from posreal.datapath.design import Design
from posreal.datapath.request import Request
from posreal.datapath.specification import Specifications
from posreal.realizations.options import Options

from .candidates import Candidate
from .sections import Form
from .selection import least_estimate
from .signed_structures import signed_structures
from .tails import Tail

WORTH_SAYING = 1.5
# Finishing a signed core would slow the build, so its size is foreseen from its coefficients. Measured on the
# benchmarks' filters, the finished core takes about this part of the adder bits that its unrounded plan suggests.
LOGIC_CELLS_PER_ESTIMATED_BIT = 0.68
# Above this degree only the first structure, a cascade, is looked at.
FEW_POLES = 6


def signed_advice(design: Design, specs: Specifications, request: Request, options: Options) -> tuple[str, ...]:
    """One note or none, for a core that was built with the default state."""
    is_excluded = options["strict"] or request.horizon or request.arithmetic == "add-only"
    # The estimate holds for adders, and only a core with more states than poles can be far from the best.
    is_comparable = request.arch == "parallel" and request.arithmetic == "shift-add"
    if is_excluded or not is_comparable or design.order <= len(specs.system.poles):
        return ()
    whole = specs.of(split=False, signed=design.output.signed)
    tail = Tail(replace(whole, signed_state=True))
    found = []
    for network, lead, name in signed_structures(specs.system, [Form.NEAREST], transposed=False):
        found.append(Candidate(network, name, (), lead, tail))
        if len(specs.system.poles) > FEW_POLES:
            break
    try:
        signed = round(LOGIC_CELLS_PER_ESTIMATED_BIT * least_estimate(found, specs, request))
    except NotFoundError:
        return ()
    positive = design.cost.logic_cells
    if not 0 < WORTH_SAYING * signed <= positive:
        return ()
    return (f"This core takes about {positive:,} logic cells; with --state any it would take about {signed:,}.",)
