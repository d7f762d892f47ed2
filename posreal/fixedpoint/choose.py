"""Quantize the most promising of several realizations, and keep the cheapest core."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ..design import Design
from ..errors import NotFoundError
from ..network import Network
from .bound import Certified
from .joint import round_jointly
from .parallel import parallel_graphs
from .plan import Measure, Plan, measure, with_links_as_shifts
from .ports import MAX_OUTPUT_BITS, Port, bits_for
from .program import Program
from .request import Request, Targets
from .response import Unstable
from .rounding import Rounded, expected_cost, judged, round_separately
from .serial import count_steps, serial_graph
from .target import Target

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
    target: Target
    plan: Plan
    measured: Measure
    estimate: float


def cheapest_design(
    candidates: Sequence[Candidate], targets: Targets, request: Request, effort: float, progress: Callable[[str], None]
) -> Design:
    progress("Comparing realizations")
    entries = sorted(_entries(candidates, targets, request), key=lambda entry: entry.estimate)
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
        elif found := serial_graph(shortlist[0].plan, shortlist[0].measured, shortlist[0].target):
            designs.append(_design(shortlist[0], request, *found))
    if not designs:
        low, high = targets.span
        raise NotFoundError(
            f"no core keeps the error below {request.max_error:g} LSB over outputs from {low:.3g} to {high:.3g}: "
            "that takes more accuracy than the realization has, or than doubles can prove. "
            "Ask for fewer bits with --output-bits, or raise --max-error"
        )
    return min(designs, key=lambda design: design.cost.total)


def _entries(candidates: Sequence[Candidate], targets: Targets, request: Request) -> Iterator[_Entry]:
    faults: list[Exception] = []
    for candidate in candidates:
        network, target = targets.fit(candidate.network)
        plan = Plan.of(network, target.lsb, candidate.lead).pruned()
        if plan.lags() is None:
            continue
        try:
            measured = measure(plan, target)
        except (Unstable, NotFoundError) as reason:
            faults.append(reason)
            continue
        if not measured.error.max() < target.budget:
            continue
        if request.arch == "serial":
            yield _Entry(
                candidate, target, plan, measured, count_steps(plan) + math.log2(1 + measured.leverage(plan).sum())
            )
            continue
        plan, measured = with_links_as_shifts(plan, measured)
        yield _Entry(candidate, target, plan, measured, expected_cost(plan, measured, target, request.arithmetic))
    if len(faults) == len(candidates) and isinstance(faults[0], NotFoundError):
        raise faults[0]


def _parallel(shortlist: list[_Entry], request: Request, effort: float, variants: int) -> Iterator[Design]:
    arithmetic, found = request.arithmetic, list[tuple[Rounded, _Entry]]()
    # A large core takes seconds to write out. That leaves less time here, unless the filter's order is high too.
    share = 1 if variants > 1 else min(max(len(shortlist[0].target.system.poles) / 20, 0.5), 1)
    work, variants = WORK * effort * share / len(shortlist), math.ceil(variants * effort) or 1
    for entry in shortlist:
        for finisher in round_jointly(entry.plan, entry.measured, entry.target, arithmetic, work)[: 1 + variants]:
            with suppress(Unstable):
                found.append((judged(finisher, entry.target, arithmetic), entry))
    # Rounding each on its own never strays far from the realization, so it works where the search does not.
    for entry in shortlist:
        if all(rounded.cost > entry.estimate for rounded, _ in found):
            found += (
                (rounded, entry) for rounded in round_separately(entry.plan, entry.measured, entry.target, arithmetic)
            )
    for rounded, entry in sorted(found, key=lambda pair: pair[0].cost):
        if variants and rounded.cost < math.inf and rounded.plan.lags() is not None:
            results = parallel_graphs(rounded, entry.target, arithmetic)
            variants -= bool(results)
            yield from (_design(entry, request, result) for result in results)


def _design(entry: _Entry, request: Request, result: Certified, program: Program | None = None) -> Design:
    target = entry.target
    low, high = (end / target.lsb for end in target.ideal.span(target.input.low, target.input.high))
    needed = bits_for(low - result.bound, high + result.bound, target.signed)
    bits = request.output_bits or max(needed, target.input.bits)
    if bits > MAX_OUTPUT_BITS:
        raise NotFoundError(f"the output needs {bits} bits and the limit is {MAX_OUTPUT_BITS}; give --output-bits")
    return Design(
        target.system,
        target.input,
        Port(target.system.shape[0], int(bits), target.signed, target.lsb),
        result.bound,
        target.horizon,
        request.arithmetic,
        entry.candidate.method,
        entry.candidate.notes,
        result.graph,
        program,
        result.from_coefficients,
    )
