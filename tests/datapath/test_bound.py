import pytest

from posreal import System
from posreal.datapath.bound import certify
from posreal.datapath.graph import Op
from posreal.datapath.request import Request
from posreal.datapath.response import Uncertified
from posreal.datapath.specification import Specifications
from posreal.optimize.builder import Builder
from posreal.optimize.centring import centre_and_certify


def test_the_bound_covers_a_truncation_that_only_the_offset_brings():
    def graph(offsets):
        builder = Builder()
        total = builder.shift(builder.input((Op.INPUT, 0), 1), 3)
        if eighths := round(8 * offsets[0]):
            total = builder.add(total, builder.constant(eighths, 0), "y0")
        return builder.finish([builder.output([total], -3, "y0")])

    targets = Specifications(System(b=[1.000005]), Request("u16", 1, None, "parallel", None, None))
    # The offset is one eighth, which the last shift drops again: the output equals the input.
    assert centre_and_certify(graph, targets.of(split=False, signed=False)).bound >= 65535 * 0.000005


def certified(taps, write):
    """Certify the graph whose output is `write(builder, input node)`, for a u8 input."""
    builder = Builder()
    output = write(builder, builder.input((Op.INPUT, 0), 1))
    specs = Specifications(System(b=taps), Request("u8", 1, None, "parallel", None, None))
    return certify(builder.finish([output]), specs.of(split=False, signed=False))


def test_a_constant_that_is_off_shows_in_the_bound():
    def shifted_by(constant):
        return lambda builder, u: builder.add(u, builder.constant(constant, 0), "y")

    assert certified([1], shifted_by(0)).bound < 0.001
    assert certified([1], shifted_by(3)).bound == pytest.approx(3, abs=0.001)


def test_a_subtraction_that_can_go_below_zero_is_refused():
    def seven_eighths(builder, u):
        return builder.subtract(u, builder.shift(u, -3), "y")

    def coarse_minus_fine(builder, u):
        """u - u / 2 on average, but 0 - 1 at u = 3."""
        return builder.subtract(builder.shift(builder.shift(u, -2), 2), builder.shift(u, -1), "y")

    assert certified([0.875], seven_eighths).bound < 1
    with pytest.raises(Uncertified, match="below zero"):
        certified([0.5], coarse_minus_fine)


def test_a_horizon_is_refused_for_a_state_that_is_read_early():
    builder = Builder()
    state = builder.state("x", 1)
    builder.set_next(state, builder.add(state, builder.input((Op.INPUT, 0), 1), "x"))
    specs = Specifications(System(b=[1], a=[1, -1]), Request("u8", 1, None, "parallel", None, 10))
    with pytest.raises(Uncertified, match="read early"):
        certify(builder.finish([builder.updated(state)]), specs.of(split=False, signed=False))


def test_a_state_with_a_negative_weight_is_refused():
    def alternating(builder, u):
        state = builder.state("x", 1)
        builder.set_next(state, builder.add(u, builder.shift(builder.product(state, -1, "x"), -1), "x"))
        return state

    with pytest.raises(Uncertified, match="negative weight"):
        certified([1], alternating)
