"""The checks work on machines that are set up in unusual ways, and leave nothing running."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from cores import folder_of
from posreal import ToolError
from posreal.base import cache

PATIENCE_SECONDS = 120


def verifying(folder, **variables):
    command = [sys.executable, "-m", "posreal.cli", "verify", folder_of(folder, "gain", input="u4")]
    return subprocess.Popen(command, env=os.environ | variables, stderr=subprocess.PIPE, text=True)


@pytest.mark.thorough
def test_an_odd_temporary_folder_and_a_compiler_with_arguments(tmp_path):
    odd = tmp_path / "mes données"
    odd.mkdir()
    process = verifying(tmp_path / "core", TMPDIR=str(odd), CXX="g++ -O0")
    _, said = process.communicate()
    assert process.returncode == 0, said


def test_without_a_home_the_cache_is_a_private_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "file"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(cache.tempfile, "gettempdir", lambda: str(tmp_path))
    spare = cache.user_cache()
    assert spare.parent == tmp_path and spare.stat().st_mode & 0o777 == 0o700

    spare.chmod(0o777)
    with pytest.raises(ToolError, match="XDG_CACHE_HOME"):
        cache.user_cache()


def test_sigterm_ends_the_tools_too(tmp_path):
    compiler = tmp_path / "slow-compiler"
    compiler.write_text(
        f"#!/bin/sh\necho $$ > {tmp_path}/pid.new\nmv {tmp_path}/pid.new {tmp_path}/pid\nexec sleep 600\n"
    )
    compiler.chmod(0o755)
    process = verifying(tmp_path / "core", CXX=str(compiler))
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (tmp_path / "pid").exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    tool = psutil.Process(int((tmp_path / "pid").read_text()))
    process.terminate()
    process.communicate()
    assert process.returncode == 128 + signal.SIGTERM
    _, left = psutil.wait_procs([tool], timeout=1)
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in left)
