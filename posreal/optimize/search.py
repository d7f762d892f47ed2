"""The cheapest core for a discrete filter, with or without windows and delay lines at its front."""

from __future__ import annotations

from collections.abc import Iterator

from posreal.base.errors import NotFoundError
from posreal.base.progress import quiet
from posreal.datapath.cost import LEAST_RAM_LENGTH, is_in_ram
from posreal.datapath.design import Design
from posreal.datapath.graph import Role
from posreal.datapath.request import Request
from posreal.datapath.specification import Specifications
from posreal.realizations.driver import candidates
from posreal.realizations.options import Options, check_options
from posreal.systems.windows import find_windows

from .arrangements import Arrangement, arrangements
from .candidates import Candidate, FrontedCandidates, whole_candidates
from .selection import cheapest_design

# The part of the error budget that may go on taking rounded taps for the windows that they were meant to be.
WINDOW_SHARE = 0.2
# Above this order, a filter is not also realized whole if a front leaves less than this part of it.
LONG_FILTER = 64
SHORT_TAIL = 0.5
# A serial core is chosen for being small, so it gets a front only if that is better by this factor.
SERIAL_FRONT_GAIN = 2


def cheapest_core(specs: Specifications, request: Request, options: Options) -> Design:
    system = specs.system
    check_options(
        system, options["method"], options["strict"], options["tolerance"], options["max_order"], options["effort"]
    )
    progress = options["progress"] or quiet

    def realized_whole() -> list[Candidate]:
        return whole_candidates(system, candidates(system, goal="hardware", **options), request, options)

    def groups() -> Iterator[list[Candidate]]:
        """The estimates of a tail and of a whole filter cannot be compared, so each group is finished on its own."""
        fronts = _arrangements(specs, request, options)
        order = len(system.poles) if fronts else 0
        is_long = order > LONG_FILTER and min(front.tail_size for front in fronts) < SHORT_TAIL * order
        whole = [] if is_long else realized_whole()
        yield whole
        fronted = FrontedCandidates(specs, request, options, whole[0] if whole else None)
        for front in fronts:
            yield from fronted.of(front)
        if is_long and not designs:
            yield realized_whole()

    designs: list[Design] = []
    refusals: list[NotFoundError] = []
    for group in filter(None, groups()):
        try:
            designs.append(cheapest_design(group, specs, request, options["effort"], progress))
        except NotFoundError as refusal:
            refusals.append(refusal)
    if not designs:
        raise refusals[0]
    if any(design.graph.block > 1 and not _has_line_in_ram(design) for design in designs):
        # A CIC decimator is expected to need no RAM, even where a few blocks of it would save logic.
        designs = [design for design in designs if not _has_line_in_ram(design)]
    return min(designs, key=_expense)


def _expense(design: Design) -> float:
    """Logic times clocks."""
    expense = design.cost.total * design.cycles_per_sample
    has_front = design.graph.feeds != design.graph.inputs
    return expense * SERIAL_FRONT_GAIN if design.program and has_front else expense


def _has_line_in_ram(design: Design) -> bool:
    return any(node.role is Role.LINE and is_in_ram(node.length, node.bits) for node in design.graph.nodes)


def _arrangements(specs: Specifications, request: Request, options: Options) -> list[Arrangement]:
    """None if the user has chosen the structure, by a method or a state space, or has ruled out so many states."""
    system = specs.system
    if options["method"] or system.network or request.horizon:
        return []
    if options["max_order"] is not None and len(system.poles) > options["max_order"]:
        return []
    if request.arch == "serial" and len(system.poles) < LEAST_RAM_LENGTH:
        return []
    windowed = find_windows(system, WINDOW_SHARE * specs.accuracy)
    if not windowed.lengths and len(system.poles) < LEAST_RAM_LENGTH:
        return []
    whole = specs.of(split=False, signed=specs.input.signed)
    low, high = specs.span
    codes = max((high - low) / whole.lsb, 1)
    return arrangements(windowed, request, specs.input.high - specs.input.low, whole.budget / codes)
