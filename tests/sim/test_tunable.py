"""`prove` and `verify` pass each kind of tunable core, and fail it once its Verilog is broken."""

import re

import pytest

import posreal_sim
from cores import edit
from posreal import CheckError
from tunable_cores import folder_of_core

CORES = {
    "smoother": ("smoother", {}),
    "ring": ("butterworth", {"input": "u8", "output_format": "u8"}),
    "fir, decimating": ("fir", {"decimate": 2}),
    "windows in channels": ("trapezoid", {"channels": 3}),
    "serial ring in channels": ("bessel", {"arch": "serial", "channels": 2}),
    "serial window in channels": ("mean", {"arch": "serial", "channels": 12, "input": "s14"}),
}
SERIAL = {"arch": "serial"}
BETWEEN = "lies between its operands"


def broken(folder, kind, options, pattern, replacement):
    path = folder_of_core(folder, kind, **options) / "core.v"
    found = re.search(pattern, path.read_text())
    edit(path, found[0], found.expand(replacement))
    return folder


@pytest.mark.parametrize("name", CORES)
@pytest.mark.sampled
def test_each_kind_is_proven(tmp_path, name):
    kind, options = CORES[name]
    result = posreal_sim.prove(folder_of_core(tmp_path, kind, **options))
    assert "under any settings, switched at any clocks" in result.summary and not result.figures["assumptions"]


@pytest.mark.parametrize("name", ["ring", "windows in channels", "serial ring in channels"])
@pytest.mark.sampled
def test_each_kind_is_verified(tmp_path, name):
    kind, options = CORES[name]
    tuning = posreal_sim.verify(folder_of_core(tmp_path, kind, **options)).figures["tuning"]
    assert tuning["settings"] == 4 and tuning["packets"] > 100 and 0.3 < tuning["worst_error"] < 1
    assert kind == "trapezoid" or tuning["bump"] < 2


# Each is right for the setting at power-up, or for nearly every setting.
OVERFLOWS = {
    "one weight counts double": (
        "smoother",
        {},
        r"(x1_blend_product = .*) \* dial1;",
        r"\1 * (dial1 << (dial1 == 77));",
        BETWEEN,
    ),
    "a weight reaches past 1": (
        "smoother",
        {},
        r"(x0_blend_product = (.*) \* dial0);",
        r"\1 + (&dial0 ? 2 * \2 : 0);",
        BETWEEN,
    ),
    "the excess lags a switch": (
        "smoother",
        {},
        r"(x0_blend_change_term = .*) : dial0;",
        r"\1 : (config_pending ? dial0_arriving : dial0);",
        BETWEEN,
    ),
    "a product lacks its top bit": (
        "fir",
        {},
        r"(assign (tap3\w*) = .* \* (dial3\S*));",
        r"\1 & ~(&\3 << 12);",
        "tap3 does not wrap",
    ),
    "a new length keeps the old sum": (
        "mean",
        {},
        r"assign dial0_empties = .*;",
        "assign dial0_empties = 0;",
        "(line0|window0)",
    ),
    "a serial mean goes the wrong way": (
        "smoother",
        SERIAL,
        r"lowers <= is_below;",
        "lowers <= is_below && factor != 77;",
        "lowers takes that direction",
    ),
    "a serial weight reaches past 1": (
        "smoother",
        SERIAL,
        r"multiplicand \* factor;",
        "multiplicand * factor << (factor == 77);",
        "the product of a",
    ),
}


@pytest.mark.parametrize("name", OVERFLOWS)
@pytest.mark.sampled
def test_the_proof_fails_a_core_that_some_setting_breaks(tmp_path, name):
    *fault, claim = OVERFLOWS[name]
    with pytest.raises(CheckError, match=f"not always so that .*{claim}"):
        posreal_sim.prove(broken(tmp_path, *fault))


BAD_PACKETS = {
    "a short packet counts": ("smoother", {}, r"(config_pending_term\d* =) config_count == 1'h1;", r"\1 1;"),
    "a stage gets its setting early": ("smoother", {}, r"advance & config_stage1;", "advance & config_pending;"),
    "a reset loses the setting": ("smoother", {}, r"dial1 <= dial1_next;", "dial1 <= rst ? 16384 : dial1_next;"),
    "a reset keeps half a packet": (
        "smoother",
        {},
        r"config_count <= (\w+);",
        r"config_count <= rst ? config_count : \1;",
    ),
    "samples wait for a packet": ("fir", {}, r"(assign s_axis_tready = .*);", r"\1 & !s_axis_config_tvalid;"),
    "a serial core switches in mid-sample": (
        "fir",
        SERIAL,
        r"factors_half <= (\w+);",
        r"factors_half <= factors_half ^ (config_pending && step == 4);",
    ),
}


@pytest.mark.parametrize("name", BAD_PACKETS)
@pytest.mark.sampled
def test_verify_fails_a_core_that_mishandles_packets(tmp_path, name):
    with pytest.raises(CheckError, match=r"switching|packets arrive|under setting"):
        posreal_sim.verify(broken(tmp_path, *BAD_PACKETS[name]))
