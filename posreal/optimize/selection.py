"""Quantize the most promising of several realizations, and keep the cheapest core."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from posreal.base.errors import NotFoundError
from posreal.datapath.banks import Bank, Member, Place
from posreal.datapath.bound import Certified, certify
from posreal.datapath.cost import bank_cost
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
from .lifting import liftings
from .measure import Measure, measure
from .parallel import parallel_graphs
from .plan import Plan
from .rounding import Rounded, expected_cost, judged, round_separately
from .scaling import with_links_as_shifts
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
# A state has about this many bits below those that reach the last bit of the output.
SPARE_STATE_BITS = 4


@dataclass(frozen=True)
class _Contender:
    """A candidate that can meet the specification, before any rounding."""

    candidate: Candidate
    front: Front
    spec: Specification  # of the tail
    plan: Plan
    measured: Measure
    estimate: float = math.inf  # of its cost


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
    subtracts = request.arithmetic != "add-only"
    for candidate in candidates:
        if candidate.tail:
            network = candidate.network
            front, spec = candidate.tail.around(network)
            if spec.budget <= 0:
                continue  # the front's truncations have spent it all
        else:
            network, spec = with_input_rails(candidate.network, specs)
            front = Front(spec)
        plan = Plan.of(network, spec.lsb, candidate.lead, subtracts=subtracts).pruned()
        if plan.lags() is None:
            continue
        if request.arch == "serial" and spec.signed_state:
            plan = without_lead(plan)
        for variant in liftings(plan, spec.lift, split=spec.split, subtracts=subtracts):
            measurable += 1
            try:
                measured = measure(variant, spec)
            except (Unstable, NotFoundError) as reason:
                faults.append(reason)
                continue
            if measured.worst_error < spec.budget:
                yield from _estimated(_Contender(candidate, front, spec, variant, measured), request)
    if faults and len(faults) == measurable and isinstance(faults[0], NotFoundError):
        raise faults[0]


def _estimated(contender: _Contender, request: Request) -> Iterator[_Contender]:
    """With its estimate: once, or twice if it is worth trying both scaled and as it stands."""
    plan, measured, spec = contender.plan, contender.measured, contender.spec
    if request.arch == "serial" and spec.signed_state:
        estimate = SignedSerial(plan, measured, spec, contender.front).estimate(int(request.decimate))
        yield replace(contender, estimate=estimate)
    elif request.arch == "serial":
        # Clocks come first, and among equals the realization that needs the fewest bits.
        steps = count_steps(plan, contender.front, int(request.decimate))
        yield replace(contender, estimate=steps + math.log2(1 + measured.leverage(plan).sum()))
    else:
        # The entries of a tail may be short integers as they stand, which scaling would spoil.
        variants = [(plan, measured)] if contender.candidate.tail else []
        for variant, its_measure in [*variants, with_links_as_shifts(plan, measured)]:
            estimate = expected_cost(variant, its_measure, spec, request.arithmetic)
            estimate += _storage_cost(variant, its_measure, int(request.channels))
            yield replace(contender, plan=variant, measured=its_measure, estimate=estimate)


def _storage_cost(plan: Plan, measured: Measure, channels: int) -> float:
    """Of the other channels' states, each about as wide as its effect on the output."""
    if channels == 1:
        return 0
    effects = (measured.row_gains[: plan.order] * measured.peaks[: plan.order]).tolist()
    members = tuple(Member("", math.ceil(math.log2(1 + effect)) + SPARE_STATE_BITS) for effect in effects)
    return bank_cost(Bank("", Place(0, False), False, members, channels)).total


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
    with_lines = with_delay_lines(design.graph, design.channels)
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
        results = parallel_graphs(rounded, contender.spec, contender.front, request)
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
        input=replace(spec.input, lanes=spec.system.shape[1]),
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
        channels=int(request.channels),
        samples_per_clock=int(request.samples_per_clock),
    )
