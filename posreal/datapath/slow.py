"""The responses of a slow filter and of its cores, summed in growing strides and not sample by sample.

A core's states and the filter's stand side by side in one system, whose output is the core's less the filter's. All of
it starts from exact rationals, so the two may cancel as far as they like.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np
from flint import arb, arb_mat, arb_poly, ctx, fmpq_poly

from posreal.base.arrays import Complexes, Floats
from posreal.base.errors import NotFoundError
from posreal.systems.system import System
from posreal.systems.transfer import Ratio

from .beats import Lift
from .exact_core import ExactCore
from .exact_space import BallSpace, Drive, ExactSpace, Start, orbit, poles_and_drive
from .response import Unstable
from .strides import Accuracy, Imprecise, Strides, Sums, sums_of_samples

# The working precision in bits. It doubles until the balls are narrow enough.
FIRST_PRECISION = 256
MAX_PRECISION = 8192
# The filter's own sums set the output's width, and may set its lsb, so they follow each change of sign closely.
FILTER_FLOOR_SHARE = 1 / 64
MAX_FILTER_HALVINGS = 3000
# They are taken in up to this many phases, if each then changes by less than this part from sample to sample.
MAX_PERIOD = 64
SLOW_CHANGE = 1e-2
# A core's sums only scale errors of under a code.
CORE_SHARE = 0.02
MAX_CORE_HALVINGS = 60
# A signed state's sums only set its width. If they cannot be had in this many bits, it is not stable.
MAX_STATE_HALVINGS = 40
MAX_STATE_PRECISION = 1024
STATE_FLOOR = 2.0**-20

Result = TypeVar("Result")


class SignedSums(NamedTuple):
    """Bounds on the sum of the positive samples of several responses, and on the magnitude of the negative ones'."""

    above: Floats  # [output][response]
    below: Floats

    @classmethod
    def of(cls, rows: Sequence[Sequence[Sums]]) -> SignedSums:
        above = np.array([[sums.above for sums in row] for row in rows])
        below = np.array([[sums.below for sums in row] for row in rows])
        return cls(above, below)

    @property
    def absolute(self) -> Floats:
        return self.above + self.below


class Core(NamedTuple):
    linear: ExactCore
    lsb: float  # what one of its output codes stands for
    error_sizes: Floats  # about how large an error in each state gets
    delay: int = 0  # it is meant to be this many samples behind the filter


class Origin(NamedTuple):
    """An input rail or a source of error: how it drives a core's feeds, and what the core should make of it."""

    drive: Drive
    size: float  # about how large it gets
    lane: int | None = None  # the input of the lifted filter that it stands for, if any
    sign: int = 1  # of the filter's response to it


class _Entry:
    """One entry of the filter's transfer matrix."""

    def __init__(self, ratio: Ratio) -> None:
        self.poles, self._numerator = poles_and_drive(ratio)
        self.length = max(1, len(self._numerator))
        self._starts: dict[tuple[int, int], Start] = {}

    def start(self, length: int) -> Start:
        """Its first samples, at least `self.length` of them. Every core that is tried asks for the same."""
        key = length, ctx.prec
        if key not in self._starts:
            self._starts[key] = self.poles.in_balls().start({0: self._numerator}, length)
        return self._starts[key]


class SlowFilter:
    """The user's filter, delayed by its advance. `floor` is a negligible part of the sum of its samples."""

    def __init__(self, system: System, floor: float, lift: Lift) -> None:
        self._lift = lift
        ratios = system.transfer.delayed(system.advance).entries
        self._entries = [[_Entry(ratio) for ratio in row] for row in ratios]
        self._floor = floor
        self._period = _period(system.poles)
        self._precision = FIRST_PRECISION

    @cached_property
    def sums(self) -> list[list[Sums]]:
        """[output][input], of its impulse response."""
        return self._precisely(lambda: [[self._own_sums(entry) for entry in row] for row in self._entries])

    def errors(self, core: Core, origins: Sequence[Origin], floor: float) -> tuple[SignedSums, SignedSums]:
        """Those of the core's response less the filter's, [output][origin], and of its response to an error in each
        state, [output][state]. `floor` is a negligible error, in codes.
        """
        linear = core.linear
        driving = [origin._replace(drive=linear.through_passing_states(origin.drive)) for origin in origins]
        for column, state in enumerate(linear.lasting):
            driving.append(Origin({column: fmpq_poly([1])}, core.error_sizes[state]))

        def compute() -> SignedSums:
            rows = []
            for output, (place, entries) in enumerate(product(self._lift.kept, self._entries)):
                difference = _Difference(core, output, entries, self._lift.width, place)
                rows.append([difference.sums(origin, floor / len(driving)) for origin in driving])
            return SignedSums.of(rows)

        above, below = self._precisely(compute)
        count = len(origins)
        of_states = linear.all_gains(above[:, count:], below[:, count:])
        return SignedSums(above[:, :count], below[:, :count]), SignedSums(*of_states)

    def _own_sums(self, entry: _Entry) -> Sums:
        poles = entry.poles.in_balls()
        start = entry.start(entry.length)
        sums = sums_of_samples(start.samples[0].coeffs(), self._floor)
        strides = Strides(poles.A**self._period, poles.C)
        accuracy = Accuracy(0, FILTER_FLOOR_SHARE * self._floor / self._period, MAX_FILTER_HALVINGS // self._period)
        for phase in orbit(poles.A, start.states.entries(), self._period).tolist():
            sums = sums.plus(strides.sums(arb_mat(len(phase), 1, phase), accuracy))
        return sums

    def _precisely(self, compute: Callable[[], Result]) -> Result:
        while self._precision <= MAX_PRECISION:
            try:
                with ctx.workprec(self._precision):
                    return compute()
            except Imprecise:
                self._precision *= 2
        raise NotFoundError(f"the response cannot be bounded in {MAX_PRECISION} bits; lower the sample rate")


def state_sums(space: ExactSpace, sizes: Floats) -> SignedSums:
    """[state][column], of the states' own responses to inputs of about these sizes. Raises `Unstable`."""
    precision = FIRST_PRECISION
    while precision <= MAX_STATE_PRECISION:
        try:
            with ctx.workprec(precision):
                return _state_sums(space.in_balls(), sizes)
        except Imprecise:
            precision *= 2
    raise Unstable


def _state_sums(space: BallSpace, sizes: Floats) -> SignedSums:
    order = space.order
    starts = [arb_mat(order, 1, column) for column in space.B.transpose().tolist()]
    rows = []
    for state in range(order):
        strides = Strides(space.A, arb_mat(1, order, [int(other == state) for other in range(order)]))
        accuracies = (Accuracy(CORE_SHARE, STATE_FLOOR / (size or 1), MAX_STATE_HALVINGS) for size in sizes.tolist())
        rows.append([strides.sums(start, accuracy) for start, accuracy in zip(starts, accuracies, strict=True)])
    return SignedSums.of(rows)


class _Difference:
    """One output of a core, less that of the filter. Its states are the core's, and then those of each entry.

    Each sample of the core holds `width` of the filter's, and the output is for number `place` of those.
    """

    def __init__(self, core: Core, output: int, entries: Sequence[_Entry], width: int, place: int) -> None:
        self._width = width
        self._place = place
        self._core = core
        self._output = output
        self._space = core.linear.space.in_balls()
        self._entries = entries
        self._poles = [entry.poles.in_balls() for entry in entries]
        self._steps = [poles.A**width for poles in self._poles]

        A = _block_diagonal([self._space.A, *(step**core.linear.block for step in self._steps)])
        taps = self._space.C.tolist()[output]
        for poles in self._poles:
            taps += (-poles.C / core.lsb).entries()
        self._strides = Strides(A, arb_mat(1, len(taps), taps))

    def sums(self, origin: Origin, floor: float) -> Sums:
        """Sample by sample until the drives have ended, and then in strides."""
        length = max([1, *(len(polynomial) for polynomial in origin.drive.values())])
        block = self._core.linear.block
        driven = None
        if origin.lane is not None:
            entering, driven = divmod(origin.lane, len(self._entries))
            # The core's sample k is the filter's sample k width - late.
            late = self._core.delay * self._width + entering - self._place
            length = max(length, math.ceil((late + self._entries[driven].length) / self._width))
        elif length == 1:
            block = 1  # no other phase has a response
        steps = math.ceil(length / block)

        start = self._space.start(origin.drive, steps, block)
        samples = start.samples[self._output]
        states = start.states.entries()
        for lane, poles in enumerate(self._poles):
            if lane != driven:
                states += [arb(0)] * (poles.order * block)
                continue
            wanted = self._entries[lane].start(steps * block * self._width - late)
            samples -= _thinned(wanted.samples[0], self._width, late) * (origin.sign / arb(self._core.lsb))
            # Each phase starts one sample after the one before.
            states += orbit(self._steps[lane], (wanted.states * origin.sign).entries(), block).transpose().entries()

        accuracy = Accuracy(CORE_SHARE, floor / (origin.size or 1), MAX_CORE_HALVINGS)
        later = self._strides.sums(arb_mat(len(states) // block, block, states), accuracy)
        return sums_of_samples(samples.coeffs(), accuracy.floor).plus(later)


def _thinned(samples: arb_poly, spacing: int, late: int) -> arb_poly:
    """Its sample k is the given sample k `spacing` - `late`."""
    shifted = samples.left_shift(late) if late >= 0 else samples.right_shift(-late)
    return shifted if spacing == 1 else arb_poly(shifted.coeffs()[::spacing])


def _period(poles: Complexes) -> int:
    """The fewest phases that each change slowly, as the even and the odd samples do for a pole near -1. Else 1."""
    lasting = poles[abs(poles) > 1 - SLOW_CHANGE]
    for period in range(1, MAX_PERIOD + 1):
        if (abs(np.angle(lasting**period)) < SLOW_CHANGE).all():
            return period
    return 1


def _block_diagonal(blocks: Sequence[arb_mat]) -> arb_mat:
    order = sum(block.nrows() for block in blocks)
    entries = []
    before = 0
    for block in blocks:
        after = order - before - block.nrows()
        for row in block.tolist():
            entries += [0] * before + row + [0] * after
        before += block.nrows()
    return arb_mat(order, order, entries)
