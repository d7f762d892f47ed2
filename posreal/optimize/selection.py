"""Quantize the most promising of several realizations, and keep the cheapest core."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from posreal.base.errors import NotFoundError
from posreal.datapath.bound import Certified, certify
from posreal.datapath.design import Design
from posreal.datapath.program import Program
from posreal.datapath.request import Request
from posreal.datapath.response import Unstable
from posreal.datapath.specification import Specification, Specifications

from .beam_search import round_jointly
from .candidates import Candidate
from .delay_lines import with_delay_lines
from .front import Front
from .input_rails import with_input_rails
from .parallel import parallel_graphs
from .plan import Measure, Plan, measure, with_links_as_shifts
from .rounding import Rounded, expected_cost, judged, round_separately
from .serial import count_steps, serial_graph
from .serial_signed import SignedSerial, without_lead

# The joint rounding's allowance at an effort of 1: about a second.
WORK = 0.7
SHORTLIST = 3
# A realization whose expected cost is further above the best one's seldom wins.
SHORTLIST_RATIO = 1.3
# Only designs with at most this many coefficients are cheap enough to finish in several variants.
FEW_COEFFICIENTS = 40
VARIANTS = 4
# A large core takes seconds to write out. That halves the rounding's time, unless the filter has this many poles.
MANY_POLES = 20


@dataclass(frozen=True)
class _Contender:
    """A candidate that can meet the specification, before any rounding."""

    candidate: Candidate
    front: Front
    spec: Specification  # of the tail
    plan: Plan
    measured: Measure
    estimate: float  # of its cost


def cheapest_design(
    candidates: Sequence[Candidate],
    specs: Specifications,
    request: Request,
    effort: float,
    progress: Callable[[str], None],
) -> Design:
    progress("Comparing realizations")
    waiting = sorted(_contenders(candidates, specs, request), key=lambda contender: contender.estimate)
    while waiting:
        shortlist = _shortlist(waiting, request)
        waiting = waiting[len(shortlist) :]
        progress(f"Choosing word lengths for a realization of order {shortlist[0].plan.order}")
        if request.arch == "parallel":
            design = _parallel_design(shortlist, request, effort)
        else:
            design = min(_serial_designs(shortlist[0], request), key=lambda found: found.cost.total, default=None)
        if design:
            return design
        if shortlist[0].front.truncates:
            break  # the tail magnifies those truncations, whichever realization it has
    low, high = specs.span
    raise NotFoundError(
        f"no core keeps the error below {request.max_error:g} LSB over outputs from {low:.3g} to {high:.3g}: "
        "that takes more accuracy than the realization has, or than doubles can prove. "
        "Ask for fewer bits with --output-bits, or raise --max-error"
    )


def most_promising(
    candidates: Sequence[Candidate], specs: Specifications, request: Request, count: int
) -> list[Candidate]:
    """At least one, if any can meet the specification."""
    ranked = sorted(_contenders(candidates, specs, request), key=lambda contender: contender.estimate)
    # A candidate may be a contender twice, scaled and as it stands.
    distinct = {id(contender.candidate): contender.candidate for contender in ranked}
    return list(distinct.values())[: max(1, count)]


def least_estimate(candidates: Sequence[Candidate], specs: Specifications, request: Request) -> float:
    """The adder bits that the best is likely to take; 0 if none can meet the specification."""
    return min((contender.estimate for contender in _contenders(candidates, specs, request)), default=0)


def _contenders(candidates: Sequence[Candidate], specs: Specifications, request: Request) -> Iterator[_Contender]:
    faults: list[Exception] = []
    measurable = 0
    for candidate in candidates:
        if candidate.tail:
            network = candidate.network
            front, spec = candidate.tail.around(network)
            if spec.budget <= 0:
                continue  # the front's truncations have spent it all
        else:
            network, spec = with_input_rails(candidate.network, specs)
            front = Front(spec)
        plan = Plan.of(network, spec.lsb, candidate.lead, subtracts=request.arithmetic != "add-only").pruned()
        if plan.lags() is None:
            continue
        is_signed_serial = request.arch == "serial" and spec.signed_state
        if is_signed_serial:
            plan = without_lead(plan)
        measurable += 1
        try:
            measured = measure(plan, spec)
        except (Unstable, NotFoundError) as reason:
            faults.append(reason)
            continue
        if not measured.worst_error < spec.budget:
            continue
        if is_signed_serial:
            estimate = SignedSerial(plan, measured, spec, front).estimate(int(request.decimate))
        elif request.arch == "serial":
            # Clocks come first, and among equals the realization that needs the fewest bits.
            steps = count_steps(plan, front, int(request.decimate))
            estimate = steps + math.log2(1 + measured.leverage(plan).sum())
        else:
            if candidate.tail:
                # Its entries may be short integers as they stand, which scaling would spoil.
                yield _Contender(
                    candidate, front, spec, plan, measured, expected_cost(plan, measured, spec, request.arithmetic)
                )
            plan, measured = with_links_as_shifts(plan, measured)
            estimate = expected_cost(plan, measured, spec, request.arithmetic)
        yield _Contender(candidate, front, spec, plan, measured, estimate)
    if faults and len(faults) == measurable and isinstance(faults[0], NotFoundError):
        raise faults[0]


def _is_small(contender: _Contender) -> bool:
    return len(contender.plan.values) <= FEW_COEFFICIENTS


def _shortlist(ranked: list[_Contender], request: Request) -> list[_Contender]:
    best = ranked[0]
    if request.arch == "serial" or not _is_small(best):
        return [best]
    return [contender for contender in ranked[:SHORTLIST] if contender.estimate <= SHORTLIST_RATIO * best.estimate]


def _parallel_design(shortlist: list[_Contender], request: Request, effort: float) -> Design | None:
    finished = [
        (_design(contender, request, result), contender) for result, contender in _graphs(shortlist, request, effort)
    ]
    if not finished:
        return None
    design, contender = min(finished, key=lambda pair: pair[0].cost.total)
    with_lines = with_delay_lines(design.graph)
    if with_lines is not design.graph:
        result = certify(with_lines, contender.front.spec)
        if result.bound <= contender.front.spec.limit:
            return _design(contender, request, result)
    return design


def _graphs(shortlist: list[_Contender], request: Request, effort: float) -> Iterator[tuple[Certified, _Contender]]:
    """The cheapest few roundings that can be certified, each in a few widths."""
    if _is_small(shortlist[0]):
        variants = VARIANTS
        work = WORK
    else:
        variants = 1
        poles = len(shortlist[0].spec.system.poles)
        work = WORK * min(max(poles / MANY_POLES, 0.5), 1)
    variants = max(1, math.ceil(variants * effort))

    for rounded, contender in _roundings(shortlist, request, work * effort / len(shortlist), variants):
        if variants == 0 or rounded.cost == math.inf:
            return
        if rounded.plan.lags() is None:
            continue
        results = parallel_graphs(rounded, contender.spec, contender.front, request.arithmetic)
        if results:
            variants -= 1
        for result in results:
            yield result, contender


def _roundings(
    shortlist: list[_Contender], request: Request, work: float, variants: int
) -> list[tuple[Rounded, _Contender]]:
    """Cheapest first."""
    arithmetic = request.arithmetic
    found: list[tuple[Rounded, _Contender]] = []
    for contender in shortlist:
        finishers = round_jointly(contender.plan, contender.measured, contender.spec, arithmetic, work)
        for finisher in finishers[: variants + 1]:
            with suppress(Unstable):
                found.append((judged(finisher, contender.spec, arithmetic), contender))
    # Rounding each on its own never strays far from the realization, so it works where the search does not.
    for contender in shortlist:
        if all(rounded.cost > contender.estimate for rounded, _ in found):
            for rounded in round_separately(contender.plan, contender.measured, contender.spec, arithmetic):
                found.append((rounded, contender))
    return sorted(found, key=lambda pair: pair[0].cost)


def _serial_designs(contender: _Contender, request: Request) -> Iterator[Design]:
    if contender.spec.signed_state:
        serial = SignedSerial(contender.plan, contender.measured, contender.spec, contender.front)
        for result, program in serial.finished():
            yield _design(contender, request, result, program)
    elif found := serial_graph(contender.plan, contender.measured, contender.spec, contender.front):
        result, program = found
        yield _design(contender, request, result, program)


def _design(contender: _Contender, request: Request, result: Certified, program: Program | None = None) -> Design:
    spec = contender.front.spec
    tail = contender.candidate.tail
    return Design(
        system=spec.system,
        input=spec.input,
        output=tail.output_port(result.bound) if tail else spec.output_port(result.bound),
        error_bound=result.bound,
        horizon=spec.horizon,
        arith=request.arithmetic,
        method=contender.candidate.method,
        notes=contender.candidate.notes,
        graph=result.graph,
        program=program,
        coefficient_error=result.from_coefficients,
        decimate=int(request.decimate),
        state=request.state,
    )
