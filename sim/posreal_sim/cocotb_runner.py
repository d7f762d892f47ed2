"""Build Verilog for cocotb on Verilator, and run a bench on it."""

from __future__ import annotations

import json
import logging
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

from cocotb_tools import config
from cocotb_tools.runner import Runner, get_runner

from posreal.base.errors import ToolError
from posreal.base.progress import Progress
from posreal.files.module_names import CHANNEL_PORT, CONFIG_PORTS, PORTS

from . import verilator
from .tools import failure

# Or cocotb would load pytest and have it recompile every module that a bench imports.
PLAIN_ASSERTS = {"COCOTB_REWRITE_ASSERTION_FILES": ""}


@contextmanager
def simulation(
    sources: Mapping[str, str],
    top: str,
    bench: str,
    job: Mapping[str, Any],
    logs: Path,
    progress: Progress,
    *,
    options: Sequence[str] = (),
    waves: Path | None = None,
) -> Iterator[Path]:
    """Run the cocotb module `bench`, with job.json beside it. Gives the folder in which it ran.

    `sources` is the text of each Verilog file by name, and `options` are for Verilator. `waves` is where to keep the
    waveform, if anywhere.
    """
    logs.mkdir(parents=True, exist_ok=True)
    build_log = (logs / "verilator.log").resolve()
    run_log = (logs / "cocotb.log").resolve()
    tracing = waves is not None
    sources = {"ports.vlt": _visible_ports(top), **sources}
    with verilator.build_area(f"cocotb, waves {tracing}", progress) as area, _cocotb_aliased(area):
        for name, text in sources.items():
            (area / name).write_text(text)
        (area / "job.json").write_text(json.dumps(job))
        runner = _build([area / name for name in sources], top, area, options, tracing, build_log)
        progress("Simulating")
        # The bench reports through the files that it writes, whatever the simulator's exit status.
        with suppress(CalledProcessError, RuntimeError, SystemExit):
            runner.test(bench, top, seed=1, extra_env=PLAIN_ASSERTS, waves=tracing, log_file=run_log)
        dump = area / "dump.vcd"
        if waves is not None and dump.exists():
            shutil.move(dump, waves)
        yield area


def _visible_ports(top: str) -> str:
    """cocotb's runner makes every wire visible, which doubles the time to compile. The benches need only the ports."""
    lines = ["`verilator_config"]
    lines += [f'public_flat_rw -module "{top}" -var "{port}"' for port in sorted({*PORTS, CHANNEL_PORT, *CONFIG_PORTS})]
    return "\n".join(lines) + "\n"


def _build(sources: list[Path], top: str, area: Path, options: Sequence[str], tracing: bool, log: Path) -> Runner:
    runner = get_runner("verilator")
    runner.log.setLevel(logging.CRITICAL)
    try:
        runner.build(
            sources=sources,
            hdl_toplevel=top,
            build_dir=area,
            build_args=[*verilator.OPTIONS, "--no-public-flat-rw", *options],
            timescale=("1ns", "1ns"),
            waves=tracing,
            log_file=log,
        )
    except (CalledProcessError, RuntimeError):
        raise failure("Verilator", log) from None
    except ValueError as fault:
        raise ToolError(f"cocotb cannot start: {fault}; on Debian: apt install libpython3-dev") from None
    return runner


@contextmanager
def _cocotb_aliased(area: Path) -> Iterator[None]:
    """The runner writes these two paths into a makefile."""
    share_dir = config.share_dir
    libs_dir = config.libs_dir
    try:
        config.share_dir = verilator.alias(share_dir, area)
        config.libs_dir = verilator.alias(libs_dir, area)
        yield
    finally:
        config.share_dir = share_dir
        config.libs_dir = libs_dir
