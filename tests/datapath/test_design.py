import json

import numpy as np
import pytest

import posreal
from cores import FILTERS, assert_promise, design_of, hard_samples
from posreal import Design, InputError, NotFoundError
from posreal.datapath.graph import Op


@pytest.mark.parametrize(
    ("taps", "options", "bits", "signed", "lsb"),
    [
        ([0.5, 0.5], {}, 16, False, 1),
        ([0.5, 0.5], {"input": "s16"}, 16, True, 1),
        ([2, 3], {}, 19, False, 1),
        ([0.05, 0.05], {}, 16, False, 1 / 8),
        ([1, -1], {"input": "u8"}, 9, True, 1),
        ([0.4, 0.4], {"input": "u24", "output_bits": 12}, 12, False, 4096),
        ([0.5, 0.5], {"output_bits": 16}, 16, False, 1),
        ([0.5, 0.5], {"input": "u24", "output_bits": 12}, 12, False, pytest.approx(2**24 / 4095, rel=1e-6)),
        ([0], {}, 16, False, 1),
    ],
)
def test_the_output_format(taps, options, bits, signed, lsb):
    design = posreal.build({"b": taps}, **options)
    assert (design.output.bits, design.output.signed, design.output.lsb) == (bits, signed, lsb)
    assert_promise({"b": taps}, design, hard_samples({"b": taps}, design, 8))


def test_a_looser_bound_is_cheaper():
    assert design_of("cascade", max_error=16).cost.logic_cells < 0.8 * design_of("cascade").cost.logic_cells


def test_a_cascade_needs_no_taps():
    """Three sections and a gain have four coefficients to spell out; a tapped chain would have seven."""
    smallest = posreal.quantize(posreal.realize(FILTERS["cascade"]), effort=0.2)
    assert design_of("cascade").cost.logic_cells < 0.85 * smallest.cost.logic_cells


def test_the_arithmetic_is_the_one_asked_for():
    operators = {
        arith: {node.op for node in design_of("cascade", arith=arith).graph.nodes}
        for arith in ("shift-add", "add-only", "multiply")
    }
    assert Op.PRODUCT in operators["multiply"] - operators["shift-add"] - operators["add-only"]
    assert Op.SUBTRACT not in operators["add-only"]


def test_a_signed_method_serves_a_filter_that_needs_no_signs():
    design = posreal.build(FILTERS["smoother"], method="rings", effort=0.1)
    assert_promise(FILTERS["smoother"], design, hard_samples(FILTERS["smoother"], design, 60))


def test_an_improper_filter_says_that_it_is_late():
    assert design_of("improper").delay == 1
    assert "1 sample late" in design_of("improper").notes[-1]


@pytest.mark.parametrize("arch", ["parallel", "serial"])
def test_the_same_input_gives_the_same_bytes_and_reads_back(arch):
    first, second = (posreal.build(FILTERS["mixer"], input="s9", arch=arch, effort=0.1) for _ in range(2))
    text = json.dumps(first.to_dict())
    assert text == json.dumps(second.to_dict()) == json.dumps(Design.from_dict(json.loads(text)).to_dict())


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content["nodes"][0].__setitem__(4, 100),
        lambda content: content["nodes"][-1].__setitem__(2, "0)"),
        lambda content: content["nodes"][0].__setitem__(0, "x; y"),
        lambda content: content["nodes"].pop(),
        lambda content: content.pop("output"),
        lambda content: content.update(version=99),
    ],
)
def test_a_damaged_design_is_refused(damage):
    content = design_of("smoother").to_dict()
    damage(content)
    with pytest.raises(InputError):
        Design.from_dict(content)


@pytest.mark.parametrize("samples", [[0, 65536], [0, -1], [0, 0.5], [0, np.nan]])
def test_simulate_names_a_bad_sample(samples):
    with pytest.raises(InputError, match="sample 1 "):
        design_of("smoother").simulate(samples)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"input": "u33"}, "uN or sN"),
        ({"max_error": 0.5}, "--output-bits"),
        ({"max_error": float("nan")}, "--max-error"),
        ({"output_bits": 0}, "--output-bits"),
        ({"horizon": 0}, "--horizon"),
        ({"arch": "serial", "arith": "add-only"}, "always multiplies"),
        ({"arith": "fast"}, "choose from"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        posreal.build(FILTERS["smoother"], **options)


def test_what_cannot_be_built_says_why():
    with pytest.raises(InputError, match="--horizon"):
        posreal.build(FILTERS["integrator"])
    with pytest.raises(InputError, match="--fs"):
        posreal.build({"num": [1], "den": [1, 1], "domain": "s"})
    with pytest.raises(NotFoundError, match=r"needs at least \d+ states"):
        posreal.build({"b": [1], "a": [1, -1.9999999, 0.99999995]})
    with pytest.raises(NotFoundError, match="--output-bits"):
        posreal.build({"b": [1e12], "a": [1, -0.3]}, input="u32")
