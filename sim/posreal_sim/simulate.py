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
from cocotb_tools.runner import get_runner

from posreal.base.errors import ToolError
from posreal.files.module_names import PORTS

from . import verilator
from .tools import Progress, failure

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
    """Run the cocotb module `bench`, with job.json beside it. Gives the folder in which it ran."""
    logs.mkdir(parents=True, exist_ok=True)
    build_log, run_log = (logs / "verilator.log").resolve(), (logs / "cocotb.log").resolve()
    with verilator.workshop(f"cocotb, waves {bool(waves)}", progress) as folder, _cocotb_aliased(folder):
        ports = "".join(f'public_flat_rw -module "{top}" -var "{port}"\n' for port in sorted(PORTS))
        # cocotb's runner makes every wire visible, which doubles the time to compile. The benches need only the ports.
        sources = {"ports.vlt": f"`verilator_config\n{ports}", **sources}
        for name, text in {**sources, "job.json": json.dumps(job)}.items():
            (folder / name).write_text(text)
        runner = get_runner("verilator")
        runner.log.setLevel(logging.CRITICAL)
        try:
            runner.build(
                sources=[folder / name for name in sources],
                hdl_toplevel=top,
                build_dir=folder,
                build_args=[*verilator.OPTIONS, "--no-public-flat-rw", *options],
                timescale=("1ns", "1ns"),
                waves=bool(waves),
                log_file=build_log,
            )
        except (CalledProcessError, RuntimeError):
            raise failure("Verilator", build_log) from None
        except ValueError as fault:
            raise ToolError(f"cocotb cannot start: {fault}; on Debian: apt install libpython3-dev") from None
        progress("Simulating")
        # The bench reports through the files that it writes, whatever the simulator's exit status.
        with suppress(CalledProcessError, RuntimeError, SystemExit):
            runner.test(bench, top, seed=1, extra_env=PLAIN_ASSERTS, waves=bool(waves), log_file=run_log)
        if waves and (folder / "dump.vcd").exists():
            shutil.move(folder / "dump.vcd", waves)
        yield folder


@contextmanager
def _cocotb_aliased(folder: Path) -> Iterator[None]:
    """The runner writes these two paths into a makefile."""
    own = config.share_dir, config.libs_dir
    config.share_dir, config.libs_dir = (verilator.alias(path, folder) for path in own)
    try:
        yield
    finally:
        config.share_dir, config.libs_dir = own
