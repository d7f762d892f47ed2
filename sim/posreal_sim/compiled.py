"""A build folder's Verilog as a native program, for millions of samples."""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from posreal.base.arrays import Array
from posreal.base.cache import cache_folder
from posreal.base.errors import CheckError
from posreal.files.build_folder import Folder
from posreal.files.samples.runnable_core import BlockFilter

from . import bus, verilator
from .tools import Progress, run_or_fail

DRIVERS = [Path(__file__).with_name(name) for name in ("stream.v", "stream.cpp")]
KEPT_PROGRAMS = 32


@contextmanager
def compiled(folder: Folder, progress: Progress) -> Iterator[Callable[[], BlockFilter]]:
    """Gives a function that starts a core from reset. The core maps [sample][input] to [sample][output]."""
    design = folder.design
    with ExitStack() as stack:
        program = _program(folder, Path(stack.enter_context(tempfile.TemporaryDirectory())), progress)

        def start() -> BlockFilter:
            process = stack.enter_context(subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE))

            def run(samples: Array) -> Array:
                assert process.stdin and process.stdout
                size = len(samples) * design.output.bus_bits // 8
                with suppress(BrokenPipeError):
                    process.stdin.write(len(samples).to_bytes(4, "little") + bus.to_bytes(samples, design.input))
                    process.stdin.flush()
                if len(data := process.stdout.read(size)) != size:
                    raise CheckError(
                        f"the core stopped giving output beats; see why with: posreal verify {folder.path}"
                    )
                return bus.from_bytes(data, design.output)

            return run

        yield start


def _program(folder: Folder, scratch: Path, progress: Progress) -> Path:
    design = folder.design
    sizes = {"INPUT_BYTES": design.input.bus_bits // 8, "OUTPUT_BYTES": design.output.bus_bits // 8}
    sizes["PATIENCE"] = design.latency + design.cycles_per_sample + design.reset_cycles + 64
    identity = hashlib.sha256(repr((folder.verilog, sizes, *map(Path.read_text, DRIVERS))).encode()).hexdigest()[:24]
    cached = cache_folder() / "programs" / identity
    with suppress(OSError):
        return Path(shutil.copy(cached, scratch))
    log = (folder.path if os.access(folder.path, os.W_OK) else scratch) / "logs" / "run" / "verilator.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    with verilator.workshop("stream", progress) as shop:
        (shop / "core.v").write_text(folder.verilog)
        drivers = [Path(shutil.copy(driver, shop)).name for driver in DRIVERS]
        defines = [f"-D{name}={value}" for name, value in sizes.items()]
        command = ["verilator", "--cc", "--exe", "--build", "-j", "0", "-O3", *verilator.OPTIONS, "--Mdir", "."]
        command += ["--prefix", "Vcore", "-CFLAGS", " ".join(defines), "-MAKEFLAGS", "OPT_FAST=-O2"]
        run_or_fail([*command, *defines, f"-DCORE={folder.top}", "core.v", *drivers], shop, log)
        program = Path(shutil.copy(shop / "Vcore", scratch))
    with suppress(OSError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        Path(shutil.copy(program, cached.with_suffix(f".{os.getpid()}"))).replace(cached)
        for old in sorted(cached.parent.iterdir(), key=os.path.getmtime)[:-KEPT_PROGRAMS]:
            old.unlink()
    return program
