"""A build folder's Verilog as a native program, for millions of samples. stream.cpp says how to talk to it."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from posreal.base.arrays import Array
from posreal.base.cache import cache_folder
from posreal.base.errors import CheckError
from posreal.base.progress import Progress
from posreal.files.build_folder import Folder
from posreal.files.samples.runnable_core import BlockFilter

from . import bus, verilator
from .tools import run_or_fail

DRIVERS = [Path(__file__).with_name(name) for name in ("stream.v", "stream.cpp")]
COUNT_BYTES = 4  # at the head of each block
# The clocks that the program waits for a result, beyond those that the design states.
PATIENCE_MARGIN = 64
KEPT_PROGRAMS = 32


@contextmanager
def compiled(folder: Folder, progress: Progress) -> Iterator[Callable[[], BlockFilter]]:
    """Gives a function that starts a core from reset. The core maps [sample][input] to [sample][output]."""
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as processes:
        program = _program(folder, Path(scratch), progress)

        def start() -> BlockFilter:
            process = subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            processes.enter_context(process)
            return partial(_filter_block, process, folder)

        yield start


def _filter_block(process: subprocess.Popen[bytes], folder: Folder, samples: Array) -> Array:
    assert process.stdin and process.stdout
    design = folder.design
    count = len(samples).to_bytes(COUNT_BYTES, "little")
    with suppress(BrokenPipeError):  # a program that has ended gives too few bytes below
        process.stdin.write(count + bus.to_bytes(samples, design.input))
        process.stdin.flush()
    size = len(samples) * bus.word_bytes(design.output)
    data = process.stdout.read(size)
    if len(data) != size:
        raise CheckError(f"the core stopped giving output beats; see why with: posreal verify {folder.path}")
    return bus.from_bytes(data, design.output)


def _program(folder: Folder, scratch: Path, progress: Progress) -> Path:
    """The program, from the cache or newly compiled. It is a copy in `scratch`, where no other process can evict it."""
    design = folder.design
    macros = {
        "INPUT_BYTES": bus.word_bytes(design.input),
        "OUTPUT_BYTES": bus.word_bytes(design.output),
        "PATIENCE": design.latency + design.cycles_per_sample + design.reset_cycles + PATIENCE_MARGIN,
    }
    ingredients = (folder.verilog, macros, *(driver.read_text() for driver in DRIVERS))
    cached = cache_folder() / "programs" / verilator.cache_key(ingredients)
    with suppress(OSError):
        return Path(shutil.copy(cached, scratch))
    program = _compile(folder, macros, scratch, progress)
    _keep(program, cached)
    return program


def _compile(folder: Folder, macros: dict[str, int], scratch: Path, progress: Progress) -> Path:
    log_home = folder.path if os.access(folder.path, os.W_OK) else scratch
    log = log_home / "logs" / "run" / "verilator.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    defines = [f"-D{name}={value}" for name, value in macros.items()]
    command = ["verilator", "--cc", "--exe", "--build", "-j", "0", "-O3", *verilator.OPTIONS]
    command += ["--Mdir", ".", "--prefix", "Vcore"]
    command += ["-CFLAGS", " ".join(defines), "-MAKEFLAGS", "OPT_FAST=-O2"]
    command += [*defines, f"-DCORE={folder.top}"]
    command += ["core.v", *(driver.name for driver in DRIVERS)]
    with verilator.build_area("stream", progress) as area:
        (area / "core.v").write_text(folder.verilog)
        for driver in DRIVERS:
            shutil.copy(driver, area)
        run_or_fail(command, area, log)
        return Path(shutil.copy(area / "Vcore", scratch))


def _keep(program: Path, cached: Path) -> None:
    """Put a program in the cache, whole or not at all, and drop the oldest. The cache only saves time."""
    with suppress(OSError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        draft = cached.with_suffix(f".{os.getpid()}")
        shutil.copy(program, draft)
        draft.replace(cached)
        oldest_first = sorted(cached.parent.iterdir(), key=os.path.getmtime)
        for old in oldest_first[:-KEPT_PROGRAMS]:
            old.unlink()
