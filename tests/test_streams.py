"""Channels, several samples a clock and a fixed output format, from `build` to the hardware, against scipy."""

import json
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from scipy import signal

import posreal
from cores import design_of, slow_smoother
from posreal import InputError
from posreal.datapath.bound import certify
from posreal.datapath.graph import Role
from posreal.datapath.linear import Linear
from posreal.datapath.request import Request
from posreal.datapath.specification import Specifications
from stream_cases import (
    STREAM_FILTERS,
    assert_streams_keep_the_promise,
    random_options,
    stated_refusals,
    through_hardware,
)


def check_random_case(seed):
    name, options = random_options(seed)
    keys = STREAM_FILTERS[name]
    if refusals := stated_refusals(options):
        with pytest.raises(InputError) as refusal:
            posreal.build(keys, **options)
        assert any(all(option in str(refusal.value) for option in pair) for pair in refusals)
        return
    design = posreal.build(keys, effort=0.1, **options)
    design = posreal.Design.from_dict(json.loads(json.dumps(design.to_dict())))
    samples, codes = assert_streams_keep_the_promise(keys, design)

    length = 96  # a whole number of beats and of strides
    from_hardware, lasts = through_hardware(design, samples[:length])
    assert from_hardware.tolist() == codes[: length // design.decimate].tolist()
    assert lasts == [beat % design.channels == design.channels - 1 for beat in range(len(lasts))]


@pytest.mark.parametrize("seed", range(48))
@pytest.mark.sampled
def test_random_options_give_a_right_core_or_the_stated_refusal(seed):
    check_random_case(seed)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"channels": 0}, "--channels is 0; .* 1 to 4096"),
        ({"channels": 4097}, "--channels is 4097"),
        ({"channels": 2.5}, "--channels is 2.5"),
        ({"samples_per_clock": 33}, "--samples-per-clock is 33; .* 1 to 32"),
        ({"samples_per_clock": 4, "decimate": 6}, "--samples-per-clock is 4 and --decimate is 6"),
        ({"output_format": "q15"}, "--output-format 'q15'"),
        ({"output_format": "s63"}, "--output-format 's63' .* 1 to 62"),
        ({"channels": 2, "horizon": 9}, "--channels and --horizon"),
        ({"samples_per_clock": 2, "horizon": 9}, "--samples-per-clock and --horizon"),
    ],
)
def test_bad_options_are_named_before_the_filter_is_looked_at(options, named):
    with pytest.raises(InputError, match=named):
        posreal.build("no filter at all", **options)


def test_a_memory_beyond_any_fpga_is_refused():
    with pytest.raises(posreal.NotFoundError, match="--channels 256 or fewer"):
        posreal.build({"b": [1] * 4096, "a": [4096]}, channels=4096)


@pytest.mark.parametrize("width", [2, 3, 7])
@pytest.mark.parametrize("length", [5, 14, 16, 45])
def test_a_window_of_any_length_on_several_lanes(width, length):
    design = posreal.build({"b": [1] * length}, input="s8", samples_per_clock=width, effort=0.1)
    samples = np.random.default_rng(0).integers(-128, 128, 200)
    assert (design.simulate(samples) == np.convolve(samples, np.ones(length, int))[:200]).all()


@pytest.mark.parametrize(
    "options",
    [{"method": "ipr"}, {"method": "rings"}, {"decimate": 2}, {"arith": "add-only"}, {"state": "any"}],
    ids=str,
)
def test_any_realization_can_be_lifted(options):
    keys = STREAM_FILTERS["resonator"]
    assert_streams_keep_the_promise(keys, posreal.build(keys, input="s8", samples_per_clock=6, effort=0.1, **options))


def test_a_given_realization_takes_the_options_too():
    keys = STREAM_FILTERS["cascade"]
    realization = posreal.realize(keys)
    for options in ({"samples_per_clock": 5}, {"channels": 5, "output_format": "u6"}):
        assert_streams_keep_the_promise(keys, posreal.quantize(realization, input="u8", effort=0.1, **options))


def test_an_improper_filter_is_late_by_samples_and_not_by_beats():
    design = design_of("improper", input="s8", samples_per_clock=4)
    samples = np.random.default_rng(0).integers(-128, 128, 50)
    assert abs(design.simulate(samples) - signal.lfilter([0.5, 0.2, 0.3], [1, -0.4], samples)).max() < 1


@pytest.mark.parametrize("options", [{"samples_per_clock": 3}, {"samples_per_clock": 4, "decimate": 2}], ids=str)
def test_a_slow_lifted_filter_gets_the_same_bound_by_either_route(monkeypatch, options):
    """Strides and samples share no code but the graph."""
    keys = {"b": [Decimal("0.5"), Decimal("-0.4999")], "a": [1, Decimal("-0.9999")]}
    design = posreal.build(keys, input="s12", effort=0.1, **options)
    bounds = []
    for quick_samples in (0, 2**30):
        monkeypatch.setattr("posreal.datapath.ideal.MAX_QUICK_SAMPLES", quick_samples)
        request = Request("s12", 1, None, "parallel", None, None, **options)
        bounds.append(certify(design.graph, Specifications(design.system, request).of(split=False, signed=True)).bound)
    assert bounds[0] == pytest.approx(bounds[1], abs=0.02)

    samples = np.r_[np.full(60_000, 2047), np.full(20_000, -2048)]
    exact = signal.lfilter([0.5, -0.4999], [1, -0.9999], samples)[:: design.decimate]
    assert abs(design.simulate(samples) - exact).max() <= min(bounds) < 1


def test_lifting_keeps_the_digits_of_a_very_slow_pole():
    design = posreal.build(slow_smoother("1e-12"), input="u16", samples_per_clock=8, effort=0.1)
    linear = Linear.of(design.graph)
    assert linear.decay.toarray().item() == pytest.approx(8e-12, rel=1e-4)


def test_the_certifier_sees_two_lanes_that_are_swapped():
    design = design_of("smoother", input="u8", samples_per_clock=2)
    spec = Specifications(design.system, Request("u8", 1, None, "parallel", None, None, samples_per_clock=2))
    spec = spec.of(split=False, signed=False)
    assert certify(design.graph, spec).bound == design.error_bound
    assert certify(replace(design.graph, outputs=design.graph.outputs[::-1]), spec).bound > 10


def test_lifting_grows_about_linearly():
    adder_bits = [design_of("smoother", samples_per_clock=width).cost.adder_bits for width in (4, 16)]
    assert adder_bits[1] < 5 * adder_bits[0]


def test_channels_hardly_add_logic():
    few, many = (design_of("cascade", channels=channels).cost for channels in (32, 1024))
    assert many.logic_cells < 1.1 * few.logic_cells and many.ram_blocks > few.ram_blocks > 0


def test_a_loop_spans_two_stages_once_there_are_channels_to_fill_them():
    def deepest(design):
        depths = []
        for node in design.graph.nodes:
            inherited = max((depths[arg] for arg in node.args if arg < len(depths)), default=0)
            depths.append(inherited + (node.role is Role.ADDER) if node.role in (Role.ADDER, Role.WIRING) else 0)
        return max(depths)

    assert deepest(design_of("cascade", channels=8)) < deepest(design_of("cascade"))


def test_simulate_takes_the_channels_side_by_side_too():
    design = design_of("smoother", input="u8", channels=3, decimate=2)
    samples = np.random.default_rng(0).integers(0, 256, (21, 3))
    codes = design.simulate(samples)
    assert abs(codes - signal.lfilter([0.2], [1, -0.8], samples, axis=0)[::2]).max() < 1
    assert (design.simulate(samples[..., None]) == codes[..., None]).all()
    assert (design.simulate(samples.ravel()[:-1]) == codes.ravel()[:-1]).all()
    with pytest.raises(InputError, match=r"\(n, 1\) or \(n, 3, 1\), not \(21, 2\)"):
        design.simulate(samples[:, :2])


def test_a_clipped_filter_recovers_at_once():
    design = posreal.build({"b": [2], "a": [1, -0.5]}, input="u8", output_format="u8")
    # The state reaches 1020, and then halves.
    assert design.simulate([255] * 40 + [0] * 4)[-4:] == pytest.approx([255, 255, 127.5, 63.75], abs=1)


@pytest.mark.parametrize(
    ("gain", "output_format", "reached"),
    [(1, "u8", "never"), (1, "s9", "never"), (1, "s8", "surely"), (1.02, "u8", "surely"), (-0.1, "u8", "surely")],
)
def test_the_design_says_whether_the_clip_can_be_reached(gain, output_format, reached):
    design = posreal.build({"b": [0.2 * gain], "a": [1, -0.8]}, input="u8", output_format=output_format, effort=0.1)
    content = design.to_dict()
    assert (content["output_format"], content["output"]["lsb"]) == (output_format, 1)
    assert content["clip"]["reached"] == reached


def test_only_the_error_can_reach_a_clip_at_the_very_edge():
    design = posreal.build({"b": [0.2], "a": [1, -0.8]}, input="u8", output_format="u8", max_error=8, effort=0.1)
    assert design.error_bound > 1 and design.to_dict()["clip"]["reached"] == "by-error"


@pytest.mark.parametrize(
    "change", [{"channels": 1}, {"samples_per_clock": 2}, {"channels": "8"}, {"horizon": 5}, {"clip": {"result": {}}}]
)
def test_a_stored_design_must_fit_its_streams(change):
    with pytest.raises(InputError):
        posreal.Design.from_dict(design_of("cascade", channels=8).to_dict() | change)
