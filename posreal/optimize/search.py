"""The cheapest core for a discrete filter, with or without windows and delay lines at its front."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from posreal.base.errors import NotFoundError
from posreal.base.progress import quiet
from posreal.datapath.design import Design
from posreal.datapath.graph import Role
from posreal.datapath.ports import Port
from posreal.datapath.ram import LEAST_RAM_LENGTH
from posreal.datapath.request import Request
from posreal.datapath.specification import Specifications
from posreal.realizations.driver import candidates
from posreal.realizations.methods.problem import MAX_ORDER
from posreal.realizations.options import Options, check_options
from posreal.realizations.realization import Realization
from posreal.systems.windows import find_windows

from .advice import signed_advice
from .arrangements import Arrangement, arrangements, openings
from .candidates import Candidate, FrontedCandidates, whole_candidates
from .front import Step
from .selection import cheapest_design, least_estimate, most_promising
from .signed_candidates import SignedCandidates
from .tails import within_one_code
from .wrapping import wrapping_arrangements

# The part of the error budget that may go on taking rounded taps for the windows that they were meant to be.
WINDOW_SHARE = 0.2
# Above this order, a filter is not also realized whole if a front leaves less than this part of it.
LONG_FILTER = 64
SHORT_TAIL = 0.5
# Behind short windows, a tail is not finished if its estimate alone is this far above the whole filter's.
HOPELESS_TAIL = 1.1
# In error budgets.
LEAST_SPAN = 4
# A serial core is chosen for being small, so it gets delay lines only if they are better by this factor.
SERIAL_LINE_GAIN = 2
# The same goes for one that takes more logic with `--state any` than the default core does.
LARGER_SERIAL_GAIN = 2
# Signed state costs the proof of the ranges and some clock rate, so it must be smaller by this factor.
SIGNED_GAIN = 1.05
# At an effort of 1, this many signed structures are finished, each with this effort.
STRUCTURES = 8
STRUCTURE_EFFORT = 0.5
# A positive realization with more states than these allow is larger than any signed core.
STATES_PER_POLE = 6
SPARE_STATES = 16


Realize = Callable[[Options], list[Realization]]


def cheapest_core(specs: Specifications, request: Request, options: Options, realize: Realize | None = None) -> Design:
    """`realize` gives the positive realizations of a filter that was discretized, which then has no front."""
    system = specs.system
    fronts: list[Arrangement] = []
    if realize is None:
        check_options(
            system, options["method"], options["strict"], options["tolerance"], options["max_order"], options["effort"]
        )
        fronts = _arrangements(specs, request, options)
    wrapping = [front for front in fronts if front.wraps]
    fronts = [front for front in fronts if not front.wraps]
    search = _Search(specs, request, options, realize or (lambda chosen: candidates(system, goal="hardware", **chosen)))
    if request.state == "any" and not options["method"] and search.try_signed(fronts):
        search.try_small_positive(fronts)
    elif not _is_long(specs, fronts):
        whole = search.try_whole()
        search.try_fronts(fronts, whole)
    elif not search.try_fronts(fronts, None):
        search.try_whole()
    if request.state == "any":
        search.try_wrapping(wrapping)
        return search.cheapest()
    design = search.cheapest()
    advice = signed_advice(design, specs, request, options, wrapping)
    return replace(design, notes=design.notes + advice) if advice else design


def _is_long(specs: Specifications, fronts: list[Arrangement]) -> bool:
    if not fronts:
        return False
    order = len(specs.system.poles)
    whole = specs.of(split=False, signed=specs.input.signed)
    low, high = specs.span
    # Where the error may be as large as the signal, the output's width depends on what the whole filter makes of it.
    if order <= MAX_ORDER and whole.limit > 1 and (high - low) / whole.lsb < LEAST_SPAN * whole.budget:
        return False
    return order > LONG_FILTER and min(front.tail_size for front in fronts) < SHORT_TAIL * order


class _Search:
    """The estimates of a tail and of a whole filter compare only roughly, so each is finished on its own."""

    def __init__(self, specs: Specifications, request: Request, options: Options, realize: Realize) -> None:
        self._realize = realize
        self._specs = specs
        self._request = request
        self._options = options
        self._designs: list[Design] = []
        self._refusals: list[NotFoundError] = []
        self._output: Port | None = None  # of the whole filter's core, which every other must have too
        self._whole: list[Candidate] = []  # from which that core came

    def try_whole(self) -> Candidate:
        """Returns the realization that comes first."""
        group = whole_candidates(self._specs.system, self._realize(self._options), self._request, self._options)
        if self._finish(group):
            self._output = self._designs[-1].output
            self._whole = group
        return group[0]

    def try_signed(self, fronts: list[Arrangement]) -> bool:
        """Returns whether any gave a core. An estimate cannot foresee the rounding, so several are finished."""
        effort = self._options["effort"]
        offer = SignedCandidates(self._specs, self._options)
        # Feedback takes far more logic than a few short windows save.
        long_fronts = [front for front in fronts if not self._is_short(front)]
        exact_fronts = [front for front in long_fronts if not front.is_finite and front.steps == front.exact_steps]
        for front in [None, *exact_fronts]:
            for candidate in most_promising(
                offer.of(front), self._specs, self._request, math.ceil(STRUCTURES * effort)
            ):
                self._finish([candidate], effort * STRUCTURE_EFFORT)
        return bool(self._designs)

    def try_wrapping(self, fronts: list[Arrangement]) -> None:
        effort = self._options["effort"]
        offer = SignedCandidates(self._specs, self._options)
        for front in fronts:
            if front.is_finite:
                for candidate in offer.finite(front):
                    self._finish([candidate])
            else:
                self._finish(offer.of(front), effort * STRUCTURE_EFFORT)

    def try_small_positive(self, fronts: list[Arrangement]) -> None:
        """Beside a signed core, only positive realizations and differences with few states have a chance."""
        system = self._specs.system
        few = STATES_PER_POLE * len(system.poles) + SPARE_STATES
        self._options = {**self._options, "max_order": min(few, self._options["max_order"] or few)}
        signed_count = len(self._designs)
        whole = None
        with suppress(NotFoundError):
            if not _is_long(self._specs, fronts):
                whole = self.try_whole()
        self.try_fronts(fronts, whole)
        defaults = self._designs[signed_count:]
        if whole is None or whole.network.is_plain:
            with suppress(NotFoundError):
                self._finish(SignedCandidates(self._specs, self._options).differences(self._request))
        if defaults and self._request.arch == "serial":
            default = min(defaults, key=_expense)
            self._designs = [design for design in self._designs if design in defaults or _may_replace(design, default)]

    def try_fronts(self, fronts: list[Arrangement], whole: Candidate | None) -> bool:
        """Returns whether any gave a core."""
        fronted = FrontedCandidates(self._specs, self._request, self._options, whole)
        built: set[tuple[Step, ...]] = set()
        tried: set[tuple[Step, ...]] = set()
        for front in fronts:
            # A tail with feedback takes long. If the finest truncations fail ahead of it, only none is worth a try.
            is_coarser = front.exact_steps in tried and front.truncated_bits > 0
            if not front.is_finite and (is_coarser or front.exact_steps in built):
                continue
            tried.add(front.exact_steps)
            for group in fronted.of(front):
                if not self._is_hopeless(front, group) and self._finish(group):
                    built.add(front.exact_steps)
        return bool(built)

    def _is_short(self, front: Arrangement) -> bool:
        return front.tail_size + LEAST_RAM_LENGTH >= len(self._specs.system.poles)

    def _is_hopeless(self, front: Arrangement, group: list[Candidate]) -> bool:
        """Without its zeros at z = -1, a low-pass filter can be far harder, and take minutes to finish."""
        if not self._whole or front.is_finite or not self._is_short(front):
            return False
        tail = least_estimate(group, self._specs, self._request)
        return tail > HOPELESS_TAIL * least_estimate(self._whole, self._specs, self._request)

    def _finish(self, group: list[Candidate], effort: float | None = None) -> bool:
        effort = self._options["effort"] if effort is None else effort
        progress = self._options["progress"] or quiet
        try:
            design = cheapest_design(group, self._specs, self._request, effort, progress)
        except NotFoundError as refusal:
            self._refusals.append(refusal)
            return False
        if self._output and design.output != self._output:
            needed = self._specs.of(split=False, signed=self._output.signed).output_port(design.error_bound)
            if needed.bits > self._output.bits or design.output.signed != self._output.signed:
                return False
            design = replace(design, output=self._output)
        self._designs.append(design)
        return True

    def cheapest(self) -> Design:
        designs = self._designs
        if not designs:
            raise self._refusals[0]
        has_plain_decimator = any(design.graph.block > 1 and not design.cost.ram_blocks for design in designs)
        if has_plain_decimator and self._request.channels == 1:
            # A CIC decimator of one channel is expected to need no RAM, even where a few blocks would save logic.
            designs = [design for design in designs if not design.cost.ram_blocks]
        return min(designs, key=_expense)


def _expense(design: Design) -> float:
    """For a serial core, logic times clocks. It has RAM in any case, and saving a block is not worth much logic."""
    if not design.program:
        return design.cost.total if design.positive else SIGNED_GAIN * design.cost.total
    expense = _logic(design) * design.cycles_per_sample
    return expense * SERIAL_LINE_GAIN if design.graph.indices(Role.LINE) else expense


def _logic(design: Design) -> float:
    return replace(design.cost, ram_blocks=0).total


def _may_replace(design: Design, default: Design) -> bool:
    """Whether a serial core is no larger than the default one, or else far better."""
    is_no_larger = _logic(design) <= _logic(default) and design.cost.logic_cells <= default.cost.logic_cells
    return is_no_larger or LARGER_SERIAL_GAIN * _expense(design) <= _expense(default)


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
    # However much error is allowed, a truncation must leave some of the signal.
    codes = max((high - low) / whole.lsb, LEAST_SPAN * whole.budget)
    spread = specs.input.high - specs.input.low
    # The output may turn out to be unsigned, and behind wrapping integrators the error must then stay below one code.
    wrapping_budget = whole.budget if whole.signed else within_one_code(whole).budget
    found: list[Arrangement] = []
    for opening in openings(windowed, request, spread):
        found += arrangements(opening, request, whole.budget / codes)
        if request.arch == "parallel":
            found += wrapping_arrangements(opening, wrapping_budget / codes)
    # A mixing saves adders, of which a serial core has no more than one for any tail.
    return [front for front in found if request.arch == "parallel" or not front.mixing]
