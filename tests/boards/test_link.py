"""`verify --port` and the self-test, against the simulated board top behind a pseudo-terminal."""

import math
import os
import shutil
import subprocess
import tty
from contextlib import contextmanager
from pathlib import Path

import pytest
import serial
from amaranth.back import verilog
from scipy import signal

import posreal
import posreal_hdl
from cores import break_a_coefficient, edit, folder_of, slow_smoother
from posreal import CheckError, InputError, ToolError, cli
from posreal.base.progress import quiet
from posreal.files.build_folder import Folder
from posreal_boards import link, protocol, self_test, verify_board
from posreal_boards.self_test import SelfTest
from posreal_boards.top import Harness
from posreal_sim import verilator
from posreal_sim.tools import run_or_fail
from signed_cores import signed_folder
from tunable_cores import folder_of_core

DIVISOR = 4
STORED_BOARD = Path(__file__).parents[1] / "stored" / "board-v1"


def compile_board(folder, board_top=None):
    with verilator.build_area("stream", quiet) as area:
        build = Folder.open(folder)
        harness = Harness(build, SelfTest.of(build.design), DIVISOR)
        (area / "board.v").write_text(board_top or verilog.convert(harness, name="board"))
        shutil.copy(folder / "core.v", area)
        shutil.copy(Path(__file__).with_name("board.cpp"), area)
        command = ["verilator", "--cc", "--exe", "--build", *verilator.OPTIONS, "--Mdir", ".", "--top-module", "board"]
        run_or_fail(
            [*command, "-CFLAGS", f"-DDIVISOR={DIVISOR}", "board.v", "core.v", "board.cpp"], area, folder / "board.log"
        )
        shutil.copy(area / "Vboard", folder)
    return folder


@contextmanager
def terminal():
    master, slave = os.openpty()
    tty.setraw(slave)
    try:
        yield master, os.ttyname(slave)
    finally:
        os.close(master)
        os.close(slave)


@contextmanager
def powered(folder, lose=0):
    """The port of a board that runs the folder's core, and what its LEDs show."""
    with terminal() as (master, port):
        with subprocess.Popen(
            [folder / "Vboard", str(lose)], stdin=master, stdout=master, stderr=subprocess.PIPE, text=True
        ) as board:
            try:
                yield port, board.stderr.readline().strip()
            finally:
                board.kill()


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    return compile_board(folder_of(tmp_path_factory.mktemp("good"), "smoother"))


def test_a_good_core_passes_its_self_test_and_verify(good):
    with powered(good) as (port, leds):
        assert leds == "pass 1 fail 0"
        assert verify_board(good, port).figures["worst_error"] < 1


@pytest.mark.parametrize("lose", [1, 2, 3, 404, 405, 406])
@pytest.mark.sampled
def test_a_lost_byte_is_recovered_from(good, lose):
    with powered(good, lose) as (port, _):
        assert verify_board(good, port).status == "passed"


def test_the_framing_as_documented(good):
    with powered(good) as (port, _), serial.Serial(port, timeout=10) as device:
        # A reset, a frame that lacks a byte, and the sample 1000. A fifth of that is 200, or 0x48 + 128.
        device.write(bytes([0x81, 0x80, 1, 2, 0x80, 1000 % 128, 1000 // 128, 0]))
        assert list(device.read(6)) == [0x81, 0x84, 0x80, 0x48, 1, 0]


def test_another_design_is_told_apart(good, tmp_path):
    with powered(good) as (port, _), pytest.raises(CheckError, match="another design"):
        verify_board(folder_of(tmp_path, "smoother", input="u15"), port)


def test_a_corrupted_core_fails_both(tmp_path):
    break_a_coefficient(folder_of(tmp_path, "smoother"))
    with powered(compile_board(tmp_path)) as (port, leds):
        assert leds == "pass 0 fail 1"
        with pytest.raises(CheckError, match="first bad sample"):
            verify_board(tmp_path, port)


def test_a_core_that_never_answers_fails_its_self_test(tmp_path):
    edit(folder_of(tmp_path, "smoother") / "core.v", "m_axis_tvalid <= m_axis_tvalid_next", "m_axis_tvalid <= 0")
    with powered(compile_board(tmp_path)) as (port, leds):
        assert leds == "pass 0 fail 1"
        with pytest.raises(ToolError, match="no answer"):
            verify_board(tmp_path, port)


def test_a_core_slower_than_the_line_drops_nothing_and_expires(tmp_path):
    design = posreal.build({"b": signal.firwin(300, 0.21)}, input="s7", arch="serial", horizon=200)
    assert design.cycles_per_sample > 3 * 10 * DIVISOR
    posreal_hdl.export(design, tmp_path, name="core")
    with powered(compile_board(tmp_path)) as (port, leds):
        assert leds == "pass 1 fail 0"
        assert verify_board(tmp_path, port).status == "passed"


@pytest.mark.parametrize("arch", ["parallel", "serial"])
def test_a_decimating_core_answers_only_its_kept_samples(tmp_path, arch):
    with powered(compile_board(folder_of(tmp_path, "smoother", decimate=3, arch=arch))) as (port, leds):
        assert leds == "pass 1 fail 0"
        assert verify_board(tmp_path, port).status == "passed"
        with serial.Serial(port, timeout=10) as device:
            # A reset, the sample 5, one repeat of it, and twice more: 5 (1 - 0.8^4) is 2.95.
            device.write(bytes([0x81, 0x80, 5, 0, 0, 0x85, 1, 0, 0, 0x80, 5, 0, 0, 0x80, 5, 0, 0]))
            assert list(device.read(11)) == [0x81, 0x80, 1, 0, 0, 0x85, 0x86, 0x80, 3, 0, 0]


def test_levels_are_held_on_a_board_that_knows_how(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "MAX_BEATS", 1000)
    monkeypatch.setattr(link, "BRIEF_BEATS", 1000)
    folder_of(tmp_path, "resonator", input="s8", decimate=500)
    with powered(compile_board(tmp_path)) as (port, _):
        assert verify_board(tmp_path, port).figures["checkpoints"] > 4
        # To this board, another header is as unknown as the true one is to an older bitstream.
        monkeypatch.setattr(protocol, "HOLD", 0x8D)
        assert verify_board(tmp_path, port).figures["checkpoints"] == 0


def test_the_self_test_moves_a_slow_core_and_finds_a_wrong_pole(tmp_path, monkeypatch):
    monkeypatch.setattr(self_test, "LEVEL_CLOCKS", 100_000)
    right, wrong = (posreal.build(slow_smoother(gap), effort=0.2) for gap in ("1e-7", "1.01e-7"))
    assert SelfTest.of(right).range_crossed == pytest.approx(1 - math.exp(-0.01), rel=0.01)
    posreal_hdl.export(right, tmp_path, name="core")
    (tmp_path / "core.v").write_text(posreal_hdl.to_verilog(wrong, name="core"))
    with powered(compile_board(tmp_path)) as (_, leds):
        assert leds == "pass 0 fail 1"


def test_a_signed_core_passes_its_self_test_and_its_worst_cases(tmp_path):
    with powered(compile_board(signed_folder(tmp_path, "notch"))) as (port, leds):
        assert leds == "pass 1 fail 0"
        assert verify_board(tmp_path, port).figures["state_range_crossed"] > 0.9


def test_a_silent_or_missing_port(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "TIMEOUT_SECONDS", 0.1)
    folder_of(tmp_path, "gain")
    with terminal() as (_, port), pytest.raises(ToolError, match="nothing answers"):
        verify_board(tmp_path, port)
    with pytest.raises(InputError, match="cannot open"):
        verify_board(tmp_path, str(tmp_path / "no-such-port"))


@pytest.mark.parametrize(
    "options",
    [{"channels": 5, "decimate": 2, "output_format": "u6"}, {"samples_per_clock": 4, "decimate": 2}],
    ids=["channels", "lifted"],
)
@pytest.mark.sampled
def test_streams_over_the_link(tmp_path, monkeypatch, options):
    monkeypatch.setattr(link, "BRIEF_BEATS", 200)
    monkeypatch.setattr(link, "CLOCKS_PER_REQUEST", 10_000)  # the simulated board sleeps if the line is long quiet
    posreal_hdl.export(posreal.build(slow_smoother("1e-4"), input="u8", effort=0.1, **options), tmp_path, name="core")
    with powered(compile_board(tmp_path)) as (port, leds):
        assert leds == "pass 1 fail 0"
        figures = verify_board(tmp_path, port).figures
    assert figures["range_crossed"] == 1 and figures["checkpoints"] > 0


@pytest.fixture(scope="module")
def tunable(tmp_path_factory):
    return compile_board(folder_of_core(tmp_path_factory.mktemp("tunable"), "smoother", input="u8"))


@pytest.mark.parametrize("lose", [0, 1, 9, 24, 30])
@pytest.mark.sampled
def test_tune_loads_a_running_board(tunable, lose):
    with powered(tunable, lose) as (port, leds):
        assert leds == "pass 1 fail 0"
        assert cli.main(["tune", str(tunable), "--b", "1", "--a", "16,-24,9", "--port", port]) == 0
        with serial.Serial(port, timeout=10) as device:
            # A reset, and twice the sample 160. Two smoothers with a weight of 1/4 give 10 and 25.
            device.write(bytes([0x81, 0x80, 32, 1, 0x80, 32, 1]))
            assert list(device.read(7)) == [0x81, 0x80, 10, 0, 0x80, 25, 0]


def test_a_tuned_board_still_verifies_and_another_is_not_tuned(tunable, good):
    with powered(tunable) as (port, _):
        assert cli.main(["tune", str(tunable), "--b", "1", "--a", "16,-24,9", "--port", port]) == 0
        assert verify_board(tunable, port).figures["tuning"]["settings"] == 2
    with powered(good) as (port, _):
        assert cli.main(["tune", str(tunable), "--b", "1", "--a", "16,-24,9", "--port", port]) == 1


def test_the_board_top_of_an_earlier_release_still_answers(tmp_path):
    folder = shutil.copytree(STORED_BOARD, tmp_path / "core")
    with powered(compile_board(folder, (folder / "board.v").read_text())) as (port, leds):
        assert leds == "pass 1 fail 0"
        assert verify_board(folder, port).status == "passed"
