"""Writes the graph of a tunable core."""

from __future__ import annotations

import math
from dataclasses import dataclass

from posreal.datapath.dials import Dial
from posreal.datapath.graph import Graph
from posreal.datapath.ports import bits_for
from posreal.datapath.ranges import with_state_highs
from posreal.datapath.specification import Specification
from posreal.datapath.tuning import Layout

from ..builder import Builder
from .fitting import MOST_FEEDBACK

# Nothing here reads the builder's estimates.
ANY_SIZE = 1.0


@dataclass(frozen=True)
class Formats:
    """A state has the input's bits, then `guard` more that the multipliers read, and then `fine` more that they do not.

    With weights of 2^-`fine` or more, a distance of one last guard bit still moves a state, so none sticks short.
    """

    guard: int = 0
    fine: int = 0
    places: int = 0  # of a weight
    weight_bits: int = 0  # the low ones of those, which are enough for the fastest pole
    lengths: tuple[int, ...] = ()  # the longest of each window
    tap_places: int = 0  # of a product, in output codes
    kept_places: int = 0  # those that a parallel core keeps
    most_tap: int = 0  # in those places; 0 if the core has no taps, and its gain is 1
    signed_taps: bool = False


class TunableWriter:
    """The dials are in this order: the windows or the weights, the taps, and the trim."""

    def __init__(self, layout: Layout, formats: Formats, spec: Specification, *, is_serial: bool) -> None:
        self._layout = layout
        self._formats = formats
        self._spec = spec
        self._is_serial = is_serial
        self._builder = Builder()
        self._dials = 0
        self._states = 0

    def graph(self) -> Graph:
        """With its ranges, and with no setting that means anything."""
        builder, formats, spec = self._builder, self._formats, self._spec
        rails = [builder.input(rail, ANY_SIZE) for rail in spec.rails]
        if self._layout.windows:
            sources, source_bits = self._windows(rails)
        else:
            sources, source_bits = self._network(rails[0]), spec.input.bits + formats.guard
        output = self._tapped(sources, source_bits) if formats.most_tap else self._rounded(sources[0])
        graph = builder.finish([output])
        high = (spec.input.high - spec.input.low << formats.guard + formats.fine) | (1 << formats.fine) - 1
        return with_state_highs(graph, spec.input, dict.fromkeys(graph.states, high))

    def _dial(self, least: int, most: int, places: int = 0, fine: int = 0) -> Dial:
        self._dials += 1
        return Dial(self._dials - 1, least, most, places, fine)

    def _windows(self, rails: list[int]) -> tuple[list[int], int]:
        """The last sum on each rail, as wide as the widest, and that width."""
        builder, spec = self._builder, self._spec
        sums = [builder.pipe(rail) for rail in rails]
        at_rest = 0 if spec.split else -spec.input.low
        for longest in self._formats.lengths:
            dial = self._dial(1, longest)
            sums = [builder.tuned_window(node, dial, at_rest) for node in sums]
        widths = window_bits(spec, self._formats.lengths)
        return [builder.shift(node, max(widths) - bits) for node, bits in zip(sums, widths, strict=True)], max(widths)

    def _network(self, rail: int) -> list[int]:
        """What the taps read, without the fine bits."""
        builder, layout, formats = self._builder, self._layout, self._formats
        sample = rail if self._is_serial else builder.pipe(rail)
        words = [builder.shift(sample, formats.guard + formats.fine)]
        for _ in range(layout.delays):
            state = self._state(words[-1])
            builder.set_next(state, words[-1])
            words.append(state)

        feed = words[-1] if layout.in_series else words[0]
        lagged = feed
        for _ in range(layout.lags):
            lagged = self._lag(lagged, self._weight())
            if layout.all_pole:
                lagged = builder.updated(lagged)
            words.append(lagged)
        if layout.in_series:
            feed = lagged
        for size in layout.rings:
            ring = self._ring(feed, size)
            words += ring
            if layout.in_series:
                feed = ring[0]
        return [self._top(word) for word in (words[-1:] if layout.all_pole else words)]

    def _state(self, beside: int) -> int:
        formats = self._formats
        at_rest = -self._spec.input.low << formats.guard + formats.fine
        self._states += 1
        return self._builder.state(f"x{self._states - 1}", ANY_SIZE, self._builder.stage(beside), at_rest)

    def _top(self, word: int) -> int:
        return self._builder.shift(word, -self._formats.fine)

    def _weight(self) -> Dial:
        places, fine = self._formats.places, self._formats.fine
        return self._dial(1 << places - fine, (1 << self._formats.weight_bits) - 1, places, fine)

    def _lag(self, feed: int, dial: Dial) -> int:
        builder = self._builder
        state = self._state(feed)
        builder.set_next(state, builder.blend(state, self._top(feed), dial, builder.name(state)))
        return state

    def _ring(self, feed: int, size: int) -> list[int]:
        builder, places = self._builder, self._formats.places
        weight = self._weight()
        feedback = self._dial(0, math.ceil(math.ldexp(MOST_FEEDBACK, places)), places, self._formats.fine)
        states = [self._state(feed)]
        for _ in range(size):
            states.append(self._lag(states[-1], weight))
        builder.set_next(states[0], builder.blend(feed, self._top(states[-1]), feedback, builder.name(states[0])))
        return states

    def _rounded(self, source: int) -> int:
        builder, spec = self._builder, self._spec
        places = self._formats.guard + round(math.log2(spec.lsb))
        half = 1 << places - 1
        if spec.signed:
            offset = -spec.input.low << self._formats.guard
            return builder.output([source, builder.constant(offset - half, builder.stage(source))], -places, "y0")
        return builder.shift(builder.add(source, builder.constant(half, builder.stage(source)), "y0"), -places)

    def _tapped(self, sources: list[int], source_bits: int) -> int:
        """The trim takes away what the offset and the complements add, and rounds the result."""
        builder, formats, spec = self._builder, self._formats, self._spec
        least_tap = -formats.most_tap if formats.signed_taps else 0
        terms = [builder.tap(source, self._dial(least_tap, formats.most_tap, source_bits)) for source in sources]
        places = formats.tap_places if self._is_serial else formats.kept_places
        total = self._held_sum([builder.shift(term, places - formats.tap_places) for term in terms])
        stage = builder.stage(total)

        greatest_error = math.ceil(spec.limit) << places
        if not spec.signed:
            return builder.shift(builder.add(total, builder.trim(self._dial(0, greatest_error), stage), "y0"), -places)
        if not spec.input.signed:
            # So that there is something to take away, even if no tap is negative.
            total = builder.add(total, builder.constant(greatest_error, stage), "y0")
        greatest_sum = len(terms) * formats.most_tap << source_bits + places >> formats.tap_places
        trim = builder.trim(self._dial(0, greatest_sum + 2 * greatest_error), stage)
        return builder.output([total, trim], -places, "y0")

    def _held_sum(self, terms: list[int]) -> int:
        """A serial core has one accumulator. A parallel one has a tree, with registers after each level."""
        builder = self._builder
        if not self._is_serial:
            terms = [builder.pipe(term) for term in terms]
        while len(terms) > 1:
            sums = [builder.add(a, b, "y0") for a, b in zip(terms[::2], terms[1::2], strict=False)]
            terms = sums + terms[2 * len(sums) :]
            if not self._is_serial:
                terms = [builder.pipe(term) for term in terms]
        return builder.pipe(terms[0]) if self._is_serial else terms[0]


def window_bits(spec: Specification, lengths: tuple[int, ...]) -> list[int]:
    """Of the last sum on each rail."""
    return [bits_for(0, int(high) * math.prod(lengths), signed=False) for high in spec.highs]
