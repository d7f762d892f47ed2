import re

import posreal_hdl
from posreal.report.routes import Routes
from signed_cores import signed_design


def test_a_signed_core_is_never_called_positive(tmp_path):
    design = signed_design("notch")
    posreal_hdl.export(design, tmp_path)
    for name in ("posreal_filter.v", "report.html", "network.dot"):
        text = (tmp_path / name).read_text()
        assert not re.search(r"(?i)positive|unsigned|nonnegative|or goes below|proven range|polygon", text), name

    report = (tmp_path / "report.html").read_text()
    assert "signed state" in report and "signed state" in (tmp_path / "posreal_filter.v").read_text()
    for state in design.graph.states:
        node = design.graph.nodes[state]
        assert node.low < 0 and f"{node.low:,} to {node.high:,}" in report


def test_the_weights_read_a_signed_word_from_minus_one_to_one():
    """An unsigned input is read from 0 to 1, so the weights give the filter's own gain on those scales."""
    design = signed_design("mixer")
    routes = Routes.of(design).routes
    (through,) = (route.weight for route in routes if (route.source, route.target) == ("u0", "y2"))
    gain = through * -design.output.low * design.output.lsb / 2**design.input.bits
    assert abs(gain - 0.4) < 0.02
