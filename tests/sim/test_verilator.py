import pytest

from posreal import ToolError
from posreal_sim import verilator


@pytest.mark.parametrize(("version", "usable"), [("5.006", False), ("5.040", True)])
def test_a_verilator_on_the_path_stands_in_for_the_wheel_if_new_enough(tmp_path, monkeypatch, version, usable):
    (tmp_path / "verilator").write_text(f"#!/bin/sh\necho Verilator {version} 2025-01-01\n")
    (tmp_path / "verilator").chmod(0o755)
    monkeypatch.setattr(verilator, "package_folder", lambda name: None)
    monkeypatch.setenv("PATH", str(tmp_path))
    if usable:
        assert verilator.locate()["PATH"].startswith(str(tmp_path))
    else:
        with pytest.raises(ToolError, match="too old"):
            verilator.locate()
