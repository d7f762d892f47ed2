"""Cores with windows, long delays and lower rates."""

import json

import numpy as np
import pytest
from scipy import signal

import posreal
from posreal.datapath.graph import Op
from window_filters import assert_promise, means, random_case, spaced


def kinds(design):
    return [node.op for node in design.graph.nodes]


@pytest.mark.parametrize("seed", range(48))
@pytest.mark.sampled
def test_random_windows_and_rates_keep_the_promise(seed):
    b, a, options = random_case(seed)
    assert_promise(b, a, posreal.build({"b": b, "a": a}, **options), options["max_error"])


def test_a_mean_is_one_line_and_one_sum():
    design = posreal.build({"b": means(256).tolist()})
    assert (design.cost.ram_blocks, design.cost.adders, design.latency) == (1, 2, 1)
    assert design.error_bound < 0.51


@pytest.mark.parametrize("gain", [1, 1000])
def test_the_longest_windows_are_exact_to_the_bound(gain):
    length = 65_536
    design = posreal.build({"b": [gain] + [0] * (length - 1) + [-gain], "a": [length, -length]}, input="s12")
    samples = np.random.default_rng(0).integers(-2048, 2048, 3 * length)
    samples[length : 2 * length] = -2048
    totals = np.cumsum(np.r_[np.zeros(length, int), samples])
    exact = gain * (totals[length:] - totals[:-length]) / length
    assert abs(design.simulate(samples) - exact / design.output.lsb).max() <= design.error_bound < 1


@pytest.mark.parametrize(("length", "stages", "decimate"), [(64, 3, 64), (24, 4, 24), (16, 2, 64), (32, 6, 32)])
def test_a_cic_decimator_needs_no_ram(length, stages, decimate):
    b = means(*[length] * stages).tolist()
    design = posreal.build({"b": b}, input="u12", decimate=decimate)
    assert kinds(design).count(Op.BLOCK_SUM) == stages and design.cost.ram_blocks == 0
    assert not design.output.signed
    assert_promise(b, [1], design)


def test_an_unsigned_difference_stays_within_one_code_whatever_is_allowed():
    b = means(32, 32, 32).tolist()
    design = posreal.build({"b": b}, decimate=32, max_error=40)
    assert Op.DIFFERENCE in kinds(design) and not design.output.signed
    assert_promise(b, [1], design)


def test_truncations_that_leave_a_difference_no_budget_are_passed_over():
    b = means(5, 12, 24).tolist()
    assert_promise(b, [1], posreal.build({"b": b}, input="u8", decimate=12, max_error=3, effort=0.1), 3)


@pytest.mark.parametrize("decimate", [1, 20])
def test_add_only_subtracts_nothing(decimate):
    b = means(100, 20).tolist()
    design = posreal.build({"b": b}, arith="add-only", decimate=decimate)
    assert not {Op.SUBTRACT, Op.DIFFERENCE, Op.WINDOW} & set(kinds(design))
    assert design.cost.adders < 40
    assert_promise(b, [1], design)


@pytest.mark.parametrize(
    ("b", "a", "options"),
    [
        (spaced([0.5, 0.3, 0.2], 100), [1], {}),
        ([0.5], spaced([1, -0.5], 100), {"input": "s16"}),
        (spaced([0.5, 0.5], 100), [1], {"method": "fir"}),
    ],
)
def test_long_delays_go_into_ram(b, a, options):
    design = posreal.build({"b": list(b), "a": list(a)}, **options)
    assert design.cost.ram_blocks >= 1 and design.cost.register_bits < 300
    assert_promise(b, a, design)


def test_a_line_stops_at_the_horizon_too():
    b, a = [1], spaced([1, -1], 40).tolist()
    design = posreal.build({"b": b, "a": a}, input="u8", horizon=200)
    samples = np.full(200, 255)
    assert design.cost.ram_blocks == 1
    assert abs(design.simulate(samples) - signal.lfilter(b, a, samples)).max() <= design.error_bound


def test_windows_are_found_for_each_input():
    window = [0.02] * 50
    delay = [1] + [0] * 49
    design = posreal.build({"num": [[window, [2 * tap for tap in window]]], "den": [[delay, delay]], "domain": "z"})
    samples = np.random.default_rng(0).integers(0, 2**16, (200, 2))
    assert kinds(design).count(Op.WINDOW) == 2
    assert abs(design.simulate(samples)[:, 0] - signal.lfilter(window, 1, samples @ [1, 2])).max() <= design.error_bound


def test_a_long_filter_with_signs_says_so_and_strict_refuses_it():
    keys = {"b": np.convolve(means(100), [1, -0.9]).tolist()}
    assert "No positive realization exists" in posreal.build(keys).notes[0]
    with pytest.raises(posreal.ImpossibleError):
        posreal.build(keys, strict=True)


def test_a_limit_on_the_order_counts_the_words_of_a_line():
    with pytest.raises(posreal.NotFoundError):
        posreal.build({"b": means(100).tolist()}, max_order=50)


def test_only_a_design_with_new_parts_needs_version_2():
    def version(keys, **options):
        design = posreal.build(keys, **options)
        content = json.loads(json.dumps(design.to_dict()))
        assert posreal.Design.from_dict(content).to_dict() == content
        return content["version"]

    assert version({"b": [0.3, 0.7]}) == 1
    assert version({"b": [0.3, 0.7]}, decimate=3) == version({"b": means(40, 40).tolist()}, input="s8") == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"decimate": 0}, "--decimate is 0"),
        ({"decimate": 2.5}, "whole number"),
        ({"decimate": 2**24 + 1}, "16777216"),
        ({"decimate": 2, "horizon": 10}, "--decimate and --horizon"),
    ],
)
def test_a_bad_rate_is_refused(options, cause):
    with pytest.raises(posreal.InputError, match=cause):
        posreal.build({"b": [0.5, 0.5]}, **options)


def test_a_front_keeps_the_port_of_a_core_that_may_drop_the_whole_signal():
    """Release 0.1.0 gives s2 here."""
    keys = {"b": np.convolve(means(100), [1, -0.97]).tolist()}
    assert str(posreal.build(keys, input="u1", max_error=5).output) == "s2"
