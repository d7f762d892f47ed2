"""A build folder's Verilog as a native program, for millions of samples. stream.cpp says how to talk to it."""

from __future__ import annotations

import math
import os
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from posreal.base.arrays import Array
from posreal.base.cache import cache_folder
from posreal.base.errors import CheckError
from posreal.base.progress import Progress
from posreal.datapath.stimuli import kept_among
from posreal.files.build_folder import Folder
from posreal.files.samples.runnable_core import Filtered

from . import bus, state_access, verilator
from .netlist import Source
from .state_access import StateAccess
from .tools import run_or_fail

DRIVERS = [Path(__file__).with_name(name) for name in ("stream.v", "stream.cpp")]
REQUEST = struct.Struct("<QQ")  # kind, count
REPLY = struct.Struct("<QQQ")  # samples taken, results, clocks
# The clocks that the program waits for a beat, beyond those that the design states. They also cover its own pauses.
PATIENCE_MARGIN = 64
KEPT_PROGRAMS = 32


class Kind(IntEnum):
    FILTER = 0
    STALLED = 1
    HOLD = 2
    RESET = 3
    PEEK = 4
    LOAD = 5
    TUNE = 6


class Answer(NamedTuple):
    """What a core did with some beats."""

    codes: Array  # [output beat][lane]; of a held level, only the last
    is_clipped: Array  # the same shape; all false unless the core was compiled to tell
    taken: int  # beats
    results: int
    clocks: int  # from the first input beat to the last output beat


class CompiledCore:
    """A running core, which keeps its state from one call to the next. Each call gives it whole frames."""

    def __init__(
        self, process: subprocess.Popen[bytes], folder: Folder, access: StateAccess | None, flag_bytes: int
    ) -> None:
        self._flag_bytes = flag_bytes
        self._access = access
        self._process = process
        self._path = folder.path
        self._design = folder.design
        self.position = 0  # frames since the reset

    def __call__(self, samples: Array) -> Filtered:
        """As a `BlockFilter`. Raises CheckError if there are too few results or too many."""
        design = self._design
        beats = samples.reshape(-1, design.beats.input.lanes)
        wanted = len(kept_among(design, self.position, len(beats) // design.channels)) * design.channels
        answer = self.filter(beats, stalls=False)
        if (answer.taken, answer.results) != (len(beats), wanted):
            raise CheckError(
                f"the core gave {answer.results} output beats where {wanted} were due; "
                f"see why with: posreal verify {self._path}"
            )
        columns = design.channels * design.output.lanes
        return Filtered(answer.codes.reshape(-1, columns), answer.is_clipped.reshape(-1, columns))

    def filter(self, beats: Array, *, stalls: bool) -> Answer:
        self.position += len(beats) // self._design.channels
        kind = Kind.STALLED if stalls else Kind.FILTER
        return self._request(kind, len(beats), bus.to_bytes(beats, self._design.input))

    def hold(self, level: Array, count: int) -> Answer:
        """Feed the sample `level`, which is [input], for so many frames."""
        design = self._design
        self.position += count
        beat = bus.to_bytes(level, design.input) * design.samples_per_clock
        return self._request(Kind.HOLD, count * design.channels, beat)

    def reset(self) -> None:
        self.position = 0
        self._request(Kind.RESET, 0, b"")

    def tune(self, words: Sequence[int]) -> None:
        """Send a packet to a tunable core."""
        if self._request(Kind.TUNE, len(words), np.array(words, "<u4").tobytes()).taken != len(words):
            raise CheckError(f"the core does not take its packet; see why with: posreal verify {self._path}")

    def states(self) -> list[int]:
        """This and `load` need a core that was compiled with access to its states."""
        assert self._access
        self._request(Kind.PEEK, 0, b"")
        return self._access.from_bytes(self._read(self._access.bus_bytes))

    def load(self, states: Sequence[int]) -> None:
        assert self._access
        self._request(Kind.LOAD, 0, self._access.to_bytes(states))

    def _request(self, kind: Kind, count: int, data: bytes) -> Answer:
        assert self._process.stdin
        with suppress(BrokenPipeError):  # a program that has ended gives too few bytes below
            self._process.stdin.write(REQUEST.pack(kind, count) + data)
            self._process.stdin.flush()
        taken, results, clocks = REPLY.unpack(self._read(REPLY.size))
        words = min(results, 1) if kind is Kind.HOLD else results
        port = self._design.beats.output
        code_bytes = bus.word_bytes(port)
        size = code_bytes + self._flag_bytes
        received = np.frombuffer(self._read(words * size), np.uint8).reshape(words, size)
        codes = bus.from_bytes(received[:, :code_bytes].tobytes(), port)
        is_clipped = np.zeros(codes.shape, bool)
        if self._flag_bytes:
            is_clipped = np.unpackbits(received[:, code_bytes:], axis=1, count=port.lanes, bitorder="little") > 0
        return Answer(codes, is_clipped, taken, results, clocks)

    def _read(self, size: int) -> bytes:
        assert self._process.stdout
        data = self._process.stdout.read(size)
        if len(data) != size:
            raise CheckError(f"the simulation of the core stopped; see why with: posreal verify {self._path}")
        return data


@contextmanager
def compiled(
    folder: Folder,
    progress: Progress,
    source: Source | None = None,
    access: StateAccess | None = None,
    *,
    tells_clips: bool = False,
) -> Iterator[Callable[[], CompiledCore]]:
    """Gives a function that starts a core from reset. A `source` takes the place of the folder's Verilog."""
    design = folder.design
    flag_bytes = math.ceil(design.beats.output.lanes / 8) if tells_clips and design.clip else 0
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as processes:
        program = _program(folder, source or Source(folder.verilog), access, flag_bytes, Path(scratch), progress)

        def start() -> CompiledCore:
            process = subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            processes.enter_context(process)
            processes.callback(process.kill)  # or an interrupt would wait for a long request to end
            return CompiledCore(process, folder, access, flag_bytes)

        yield start


def _program(
    folder: Folder, source: Source, access: StateAccess | None, flag_bytes: int, scratch: Path, progress: Progress
) -> Path:
    """The program, from the cache or newly compiled. It is a copy in `scratch`, where no other process can evict it."""
    design = folder.design
    macros = {
        "INPUT_BYTES": bus.word_bytes(design.beats.input),
        "OUTPUT_BYTES": bus.word_bytes(design.beats.output) + flag_bytes,
        "PATIENCE": design.latency + design.reset_cycles + PATIENCE_MARGIN,
    }
    files = {"core.v": source.verilog} | {driver.name: driver.read_text() for driver in DRIVERS}
    if flag_bytes:
        macros["FLAG_BYTES"] = flag_bytes
    if design.tunable:
        macros["TUNABLE"] = 1
    if access:
        macros["STATE_BYTES"] = access.bus_bytes
        files[state_access.FILE] = access.verilog
    cached = cache_folder() / "programs" / verilator.cache_key((files, macros, source.options))
    with suppress(OSError):
        return Path(shutil.copy(cached, scratch))
    defines = [f"-D{name}={value}" for name, value in macros.items()]
    options = ["-CFLAGS", " ".join(defines), *defines, f"-DCORE={folder.top}", *source.options]
    program = _compile(folder, files, options, scratch, progress)
    _keep(program, cached)
    return program


def _compile(folder: Folder, files: dict[str, str], options: list[str], scratch: Path, progress: Progress) -> Path:
    log_home = folder.path if os.access(folder.path, os.W_OK) else scratch
    log = log_home / "logs" / "run" / "verilator.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    command = ["verilator", "--cc", "--exe", "--build", "-j", "0", "-O3", *verilator.OPTIONS]
    command += ["--Mdir", ".", "--prefix", "Vcore", "-MAKEFLAGS", "OPT_FAST=-O2", *options]
    command += ["core.v", *(driver.name for driver in DRIVERS)]
    with verilator.build_area("stream", progress) as area:
        for name, text in files.items():
            (area / name).write_text(text)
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
