import os
from collections import Counter

# The matrices are small and the tests already run in parallel.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

VERILOG = {}
CASES_FOR_EACH_SAMPLE = 4


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is marked `sampled`, most cases are left to `make thorough`."""
    seen = Counter()
    for item in items:
        if item.get_closest_marker("sampled"):
            if seen[item.function] % CASES_FOR_EACH_SAMPLE:
                item.add_marker("thorough")
            seen[item.function] += 1


@pytest.fixture
def quick_folders(monkeypatch):
    """For tests of the checks: a build folder's report has no charts, and a design's Verilog is written only once."""
    from posreal_hdl import verilog

    to_verilog = verilog.to_verilog

    def written_once(design, *, name):
        key = id(design), name
        if key not in VERILOG:
            VERILOG[key] = design, to_verilog(design, name=name)  # the design is held, so that its id stays its own
        return VERILOG[key][1]

    monkeypatch.setattr(verilog, "to_verilog", written_once)
    monkeypatch.setattr("posreal.report.plots.draw_charts", lambda design: {})
