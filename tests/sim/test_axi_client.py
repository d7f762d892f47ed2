import json

import numpy as np

from cores import FILTERS, design_of, exact_response
from posreal.base.progress import quiet
from posreal_hdl import to_verilog
from posreal_sim.cocotb_runner import simulation


def test_a_client_that_we_did_not_write(tmp_path):
    design = design_of("mixer", input="s12")
    samples = np.random.default_rng(0).integers(-2048, 2048, (200, 2)).astype("<i2")
    sources, job = {"core.v": to_verilog(design, name="core")}, {"bytes": list(samples.tobytes())}
    with simulation(sources, "core", "axi_client_bench", job, tmp_path, quiet) as ran:
        codes = np.frombuffer(bytes(json.loads((ran / "received.json").read_text())), "<i2").reshape(-1, 3)
    assert len(codes) == 200
    assert abs(codes - exact_response(FILTERS["mixer"], samples) / design.output.lsb).max() < 1
