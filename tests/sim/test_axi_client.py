"""The ports, as cocotbext-axi sees them."""

import json

import numpy as np

from cores import FILTERS, design_of, exact_response
from posreal.base.progress import quiet
from posreal_hdl import to_verilog
from posreal_sim.cocotb_runner import simulation


def frames_from_client(design, samples, logs):
    """[frame][code]. A frame ends at m_axis_tlast or, without that port, with each beat."""
    sources, job = {"core.v": to_verilog(design, name="core")}, {"bytes": list(samples.astype("<i2").tobytes())}
    with simulation(sources, "core", "axi_client_bench", job, logs, quiet) as ran:
        frames = json.loads((ran / "received.json").read_text())
    return np.array([np.frombuffer(bytes(frame), "<i2") for frame in frames])


def test_a_client_that_we_did_not_write(tmp_path):
    design = design_of("mixer", input="s12")
    samples = np.random.default_rng(0).integers(-2048, 2048, (200, 2))
    codes = frames_from_client(design, samples, tmp_path)
    assert codes.shape == (200, 3)
    assert abs(codes - exact_response(FILTERS["mixer"], samples) / design.output.lsb).max() < 1


def test_each_frame_holds_one_result_of_every_channel(tmp_path):
    design = design_of("resonator", input="s12", channels=5, decimate=2)
    samples = np.random.default_rng(0).integers(-2048, 2048, (60, 5))
    codes = frames_from_client(design, samples, tmp_path)
    exact = np.hstack([exact_response(FILTERS["resonator"], column[:, None]) for column in samples.T])
    assert codes.shape == (30, 5) and abs(codes - exact[::2]).max() < 1


def test_the_bytes_of_a_wide_bus_are_the_samples_in_order(tmp_path):
    design = design_of("resonator", input="s12", samples_per_clock=4, output_format="s11")
    samples = np.random.default_rng(0).integers(-2048, 2048, (200, 1))
    codes = frames_from_client(design, samples, tmp_path)
    exact = exact_response(FILTERS["resonator"], samples).clip(-1024, 1023)
    assert codes.shape == (50, 4) and abs(codes.reshape(-1, 1) - exact).max() < 1
