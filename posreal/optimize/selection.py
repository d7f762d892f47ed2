"""Quantize the most promising of several realizations, and keep the cheapest core."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from posreal.base.errors import NotFoundError
from posreal.datapath.bound import Certified
from posreal.datapath.design import Design
from posreal.datapath.ports import MAX_OUTPUT_BITS, Port, bits_for
from posreal.datapath.program import Program
from posreal.datapath.response import Unstable
from posreal.datapath.specification import Specification
from posreal.realizations.network import Network

from .beam_search import round_jointly
from .parallel import parallel_graphs
from .plan import Measure, Plan, measure, with_links_as_shifts
from .request import Request, Specifications
from .rounding import Rounded, expected_cost, judged, round_separately
from .serial import count_steps, serial_graph

# The joint rounding's allowance at an effort of 1: about a second.
WORK = 0.7
SHORTLIST = 3
# A realization whose expected cost is further above the best one's seldom wins.
SHORTLIST_RATIO = 1.3
# Only designs with at most this many coefficients are cheap enough to finish in several variants.
SMALL, VARIANTS = 40, 4


@dataclass(frozen=True)
class Candidate:
    network: Network  # of the filter delayed by `lead`
    method: str
    notes: tuple[str, ...]
    lead: int = 0


@dataclass(frozen=True)
class _Entry:
    candidate: Candidate
    spec: Specification
    plan: Plan
    measured: Measure
    estimate: float


def cheapest_design(
    candidates: Sequence[Candidate],
    specs: Specifications,
    request: Request,
    effort: float,
    progress: Callable[[str], None],
) -> Design:
    progress("Comparing realizations")
    entries = sorted(_entries(candidates, specs, request), key=lambda entry: entry.estimate)
    designs: list[Design] = []
    while entries and not designs:
        small = request.arch == "parallel" and len(entries[0].plan.values) <= SMALL
        close = sum(
            entry.estimate <= SHORTLIST_RATIO * entries[0].estimate for entry in entries[: SHORTLIST if small else 1]
        )
        shortlist, entries = entries[:close], entries[close:]
        progress(f"Choosing word lengths for a realization of order {shortlist[0].plan.order}")
        if request.arch == "parallel":
            designs += _parallel(shortlist, request, effort, VARIANTS if small else 1)
        elif found := serial_graph(shortlist[0].plan, shortlist[0].measured, shortlist[0].spec):
            designs.append(_design(shortlist[0], request, *found))
    if not designs:
        low, high = specs.span
        raise NotFoundError(
            f"no core keeps the error below {request.max_error:g} LSB over outputs from {low:.3g} to {high:.3g}: "
            "that takes more accuracy than the realization has, or than doubles can prove. "
            "Ask for fewer bits with --output-bits, or raise --max-error"
        )
    return min(designs, key=lambda design: design.cost.total)


def _entries(candidates: Sequence[Candidate], specs: Specifications, request: Request) -> Iterator[_Entry]:
    faults: list[Exception] = []
    for candidate in candidates:
        network, spec = specs.fit(candidate.network)
        plan = Plan.of(network, spec.lsb, candidate.lead).pruned()
        if plan.lags() is None:
            continue
        try:
            measured = measure(plan, spec)
        except (Unstable, NotFoundError) as reason:
            faults.append(reason)
            continue
        if not measured.error.max() < spec.budget:
            continue
        if request.arch == "serial":
            yield _Entry(
                candidate,
                spec,
                plan,
                measured,
                count_steps(plan) + math.log2(1 + measured.leverage(plan).sum()),
            )
            continue
        plan, measured = with_links_as_shifts(plan, measured)
        yield _Entry(candidate, spec, plan, measured, expected_cost(plan, measured, spec, request.arithmetic))
    if len(faults) == len(candidates) and isinstance(faults[0], NotFoundError):
        raise faults[0]


def _parallel(shortlist: list[_Entry], request: Request, effort: float, variants: int) -> Iterator[Design]:
    arithmetic, found = request.arithmetic, list[tuple[Rounded, _Entry]]()
    # A large core takes seconds to write out. That leaves less time here, unless the filter's order is high too.
    share = 1 if variants > 1 else min(max(len(shortlist[0].spec.system.poles) / 20, 0.5), 1)
    work, variants = WORK * effort * share / len(shortlist), math.ceil(variants * effort) or 1
    for entry in shortlist:
        for finisher in round_jointly(entry.plan, entry.measured, entry.spec, arithmetic, work)[: 1 + variants]:
            with suppress(Unstable):
                found.append((judged(finisher, entry.spec, arithmetic), entry))
    # Rounding each on its own never strays far from the realization, so it works where the search does not.
    for entry in shortlist:
        if all(rounded.cost > entry.estimate for rounded, _ in found):
            found += (
                (rounded, entry) for rounded in round_separately(entry.plan, entry.measured, entry.spec, arithmetic)
            )
    for rounded, entry in sorted(found, key=lambda pair: pair[0].cost):
        if variants and rounded.cost < math.inf and rounded.plan.lags() is not None:
            results = parallel_graphs(rounded, entry.spec, arithmetic)
            variants -= bool(results)
            yield from (_design(entry, request, result) for result in results)


def _design(entry: _Entry, request: Request, result: Certified, program: Program | None = None) -> Design:
    spec = entry.spec
    low, high = (end / spec.lsb for end in spec.ideal.span(spec.input.low, spec.input.high))
    needed = bits_for(low - result.bound, high + result.bound, spec.signed)
    bits = request.output_bits or max(needed, spec.input.bits)
    if bits > MAX_OUTPUT_BITS:
        raise NotFoundError(f"the output needs {bits} bits and the limit is {MAX_OUTPUT_BITS}; give --output-bits")
    return Design(
        spec.system,
        spec.input,
        Port(spec.system.shape[0], int(bits), spec.signed, spec.lsb),
        result.bound,
        spec.horizon,
        request.arithmetic,
        entry.candidate.method,
        entry.candidate.notes,
        result.graph,
        program,
        result.from_coefficients,
    )
