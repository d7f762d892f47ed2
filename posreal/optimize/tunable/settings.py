"""Fit a filter to the dials of a graph, and have the certifier bound that setting."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from posreal.datapath.bound import Certified, certify, error_range
from posreal.datapath.graph import Graph, Node, Op, dial_of
from posreal.datapath.linear import Linear, forms
from posreal.datapath.linear_form import ONE
from posreal.datapath.operations import values_at_rest
from posreal.datapath.response import Uncertified
from posreal.datapath.specification import Specification
from posreal.datapath.tuning import Layout

from .anatomy import Anatomy
from .fitting import IDLE, Misfit, taps_for, weights_for

# Least squares leaves a tap that should be 0 this far below it, against the largest.
NOISE = 1e-4


def certified_setting(graph: Graph, layout: Layout, anatomy: Anatomy, spec: Specification) -> Certified:
    """Raises `Misfit` if the dials cannot hold the filter. The bound may be of any size."""
    untrimmed = untrimmed_setting(graph, layout, anatomy, spec)
    try:
        return certify(_trimmed(untrimmed, spec), spec)
    except Uncertified as fault:
        raise Misfit(f"its setting cannot be certified: {fault or 'rounding makes it unstable'}") from None


def untrimmed_setting(graph: Graph, layout: Layout, anatomy: Anatomy, spec: Specification) -> Graph:
    def of_kind(op: Op) -> list[Node]:
        return [node for node in graph.dials.values() if node.op is op]

    if layout.windows:
        lengths, gain = _lengths(anatomy, of_kind(Op.DELAY))
        numbers, taps = lengths, [gain, -gain] if spec.split else [gain]
    else:
        blends = of_kind(Op.BLEND)
        numbers = list(map(_weight, weights_for(anatomy, layout).values, blends))
        weights = [math.ldexp(number, -dial_of(node).places) for number, node in zip(numbers, blends, strict=True)]
        taps = taps_for(anatomy, layout, weights)[0].tolist()

    if not of_kind(Op.TAP):
        if not math.isclose(taps[0], 1, rel_tol=2.0**-spec.input.bits):
            raise Misfit(f"its DC gain is {taps[0]:.6g}, and the core's is always 1")
        return graph.set_to(numbers)
    units = _tap_units(graph, spec)
    return graph.set_to([*numbers, *_taps(taps, units, of_kind(Op.TAP)), 0])


def _lengths(anatomy: Anatomy, lines: Sequence[Node]) -> tuple[list[int], float]:
    if anatomy.windows is None:
        raise Misfit("it is not a gain times moving sums, which is all that the core holds")
    lengths, gain = anatomy.windows
    if len(lengths) > len(lines):
        raise Misfit(f"it is {len(lengths)} moving sums in series, and the core holds {len(lines)}")
    for length, line in zip(lengths, lines, strict=False):
        if length > line.longest:
            raise Misfit(f"it has a window of {length:,} samples, and the core's holds {line.longest:,}")
    return [*lengths, *[1] * (len(lines) - len(lengths))], gain


def _weight(weight: float, node: Node) -> int:
    dial = dial_of(node)
    number = round(math.ldexp(weight, dial.places))
    if number < dial.least:
        slower = math.ldexp(dial.least, -dial.places) / weight
        raise Misfit(f"it is {slower:.3g} times as slow as the slowest that the core holds")
    if number > dial.most and dial.magnitude_bits < dial.places:
        if weight == IDLE:
            raise Misfit("it has fewer poles than the core, which cannot leave one out")
        raise Misfit(f"it is {number / dial.most:.3g} times as fast as the fastest that the core holds")
    return min(number, dial.most)


def _tap_units(graph: Graph, spec: Specification) -> list[float]:
    """For each tap, the gain from its source to the output if the tap is 1. A state counts in codes of the input."""
    taps = [index for index, node in enumerate(graph.nodes) if node.op is Op.TAP]
    node_forms = forms(
        graph.set_to([1 if node.op is Op.TAP else node.setting for node in graph.dials.values()]), through_pipes=True
    )
    output = node_forms[graph.outputs[0]]
    units = []
    for index in taps:
        (source,) = node_forms[index].weights
        is_feed = source in graph.feeds
        extra_bits = 0 if is_feed else graph.nodes[source].bits - spec.input.bits
        units.append((output.weights[source] << extra_bits) / ONE * spec.lsb)
    return units


def _taps(taps: Sequence[float], units: Sequence[float], nodes: Sequence[Node]) -> list[int]:
    largest = max(map(abs, taps))
    numbers = []
    for tap, unit, node in zip(taps, units, nodes, strict=True):
        dial = dial_of(node)
        if abs(tap) > dial.most * unit:
            raise Misfit(
                f"its gain is too high: it needs a tap of {tap:.4g}, and the core's reach {dial.most * unit:.4g}"
            )
        if tap < -NOISE * largest and not dial.has_sign:
            raise Misfit("it needs a negative tap, and the core has none")
        numbers.append(max(round(tap / unit), dial.least))
    return numbers


def _trimmed(graph: Graph, spec: Specification) -> Graph:
    """With the error centred on 0, as far as the trim can."""
    trim = graph.dials[len(graph.dials) - 1]
    if trim.op is not Op.TRIM:
        return graph
    error = error_range(graph, Linear.of(graph), spec)
    (centre,) = (error.least + error.greatest) / 2
    # What the output is at rest may be far more than a double holds to the last place.
    before, after = (_resting(graph.set_to([*graph.setting[:-1], number]), spec) for number in (0, 1))
    number = round(-(before + Fraction(centre)) / (after - before))
    return graph.set_to([*graph.setting[:-1], min(max(number, 0), dial_of(trim).most)])


def _resting(graph: Graph, spec: Specification) -> Fraction:
    form = forms(graph, through_pipes=True)[graph.outputs[0]]
    return Fraction(form.exact_at(values_at_rest(graph, spec.input)), ONE)
