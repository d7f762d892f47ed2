"""One file of samples through a core, a block at a time."""

import math
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from posreal.base.arrays import Floats
from posreal.base.errors import InputError
from posreal.datapath.ports import MAX_INPUT_BITS, Port, bits_for

from ..npy_header import MAGIC as NPY_MAGIC
from ..opening import open_file
from . import wav
from .cores import Cores
from .csv_reader import CsvReader
from .csv_writer import CsvWriter
from .notations import checked_layout
from .npy import NpyReader, NpyWriter
from .protocols import Block, SampleReader, SampleWriter
from .runnable_core import Codes, RunnableCore

_OUTPUT_SUFFIXES = (".csv", ".txt", ".npy", ".wav")
_MAX_COLUMNS = 256

# Is given the samples done, and their total where the file states it.
SampleProgress = Callable[[int, int | None], None]


@dataclass(frozen=True)
class Summary:
    """What `run_file` did."""

    samples: int  # in each channel
    results: int  # rows of the output file
    channels: int  # columns of the input file
    clipped: int  # output values that a WAV file could not hold
    warnings: tuple[str, ...]
    clipped_by_core: int = 0  # output values beyond its --output-format


def run_file(
    source: Path, target: Path, core: RunnableCore, progress: SampleProgress, layout: str | None = None
) -> Summary:
    """Filter `source` into `target`. A core with one input filters each column of the file on its own.

    `layout` says how a text file writes its numbers, as --layout does.
    """
    layout = checked_layout(layout)
    _check_target(source, target)
    with open_file(source) as file, _replacing(target) as output:
        try:
            reader = _reader(file, source.suffix.lower(), core, layout)
            streams = _streams_in(reader.columns, core)
            writer = _writer(output, target.suffix.lower(), core, streams * core.output.lanes, reader)
            _check_horizon(reader.length or 0, core)
            cores = Cores(core, streams)
            _stream(reader, writer, core, cores, progress)
        except InputError as fault:
            raise InputError(f"{source}: {fault}") from None
        writer.finish()

    samples = cores.samples
    warnings = reader.warnings + writer.warnings
    may_be_transposed = streams > 1 and samples < reader.columns
    if may_be_transposed:
        warnings.append(f"the file was read as {streams} channels of length {samples}: each row is one sample")
    if streams < core.channels:
        warnings.append(f"the file fills {streams} of the core's {core.channels} channels; the others got silence")
    return Summary(samples, cores.results, reader.columns, writer.clipped, tuple(warnings), cores.clipped)


def _stream(
    reader: SampleReader, writer: SampleWriter, core: RunnableCore, cores: Cores, progress: SampleProgress
) -> None:
    for block in reader.blocks():
        _check_horizon(cores.samples + len(block.values), core)
        results = cores.filter(_checked_codes(block, reader, core.input))
        if len(results):
            writer.write(results)
        progress(cores.samples, reader.length)
    if not cores.samples:
        raise InputError("the file holds no samples; give at least one")
    results = cores.finish()
    if len(results):
        writer.write(results)


def _check_target(source: Path, target: Path) -> None:
    if target.suffix.lower() not in _OUTPUT_SUFFIXES:
        raise InputError(f"the name {target} does not tell the output's format; end it in .csv, .npy or .wav")
    if not os.path.exists(target):
        return
    if not os.path.isfile(target):
        raise InputError(f"{target} is not a file; name a file for the output")
    if os.path.exists(source) and target.samefile(source):
        raise InputError(f"the output {target} is the input file; give the output another name")


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    """A new file that takes the place of `target` only once it is complete."""
    real = Path(os.path.realpath(target))
    try:
        with tempfile.TemporaryDirectory(prefix=".posreal-", dir=real.parent) as folder:
            draft = Path(folder, real.name)
            with draft.open("wb") as file:
                yield file
            if real.exists():
                shutil.copymode(real, draft)
            draft.replace(real)
    except OSError as fault:
        raise InputError(f"cannot write {target}: {fault.strerror}; choose another place for the output") from None


def _reader(file: BinaryIO, suffix: str, core: RunnableCore, layout: str | None) -> SampleReader:
    start = file.read(len(NPY_MAGIC))  # the longest mark
    file.seek(0)
    if layout is not None and start.startswith((NPY_MAGIC, *wav.MAGICS)):
        raise InputError(f"--layout {layout} applies to text files only; leave it out")
    if start.startswith(NPY_MAGIC):
        return NpyReader(file)
    if start.startswith(wav.MAGICS):
        return wav.WavReader(file, core)
    if suffix in (".npy", ".wav"):
        raise InputError(f"this is not a {suffix} file, despite its name; save it again")
    return CsvReader(file, suffix, layout, signed=core.input.signed)


def _writer(file: BinaryIO, suffix: str, core: RunnableCore, columns: int, reader: SampleReader) -> SampleWriter:
    if suffix == ".npy":
        return NpyWriter(file, core, columns)
    if suffix == ".wav":
        wav_format = reader.format if isinstance(reader, wav.WavReader) else wav.format_for(core)
        return wav.WavWriter(file, core, columns, wav_format)
    return CsvWriter(file, core)


def _streams_in(columns: int, core: RunnableCore) -> int:
    """How many channels the file holds."""
    inputs = core.input.lanes
    if inputs > 1 and columns not in range(inputs, inputs * core.channels + 1, inputs):
        of_each = f" of each of up to {core.channels} channels" if core.channels > 1 else ""
        raise InputError(
            f"the filter has {inputs} inputs and the file has {columns}; give a column for each input{of_each}"
        )
    most = max(_MAX_COLUMNS, inputs * core.channels)
    if not 0 < columns <= most:
        raise InputError(f"the file has {columns} columns; give a row for each sample and from 1 to {most} columns")
    return columns // inputs


def _check_horizon(samples: int, core: RunnableCore) -> None:
    if core.horizon is not None and samples > core.horizon:
        raise InputError(
            f"there are more samples than the core's horizon of {core.horizon}; "
            "shorten the file, or build with a larger --horizon"
        )


def _checked_codes(block: Block, reader: SampleReader, port: Port) -> Codes:
    """The block's values, if each is a code of the port."""
    # Doubles hold every code of 32 bits, and whatever they round is out of range anyway.
    with np.errstate(all="ignore"):
        values = block.values.astype(float, copy=False)
        in_range = (values >= port.low) & (values <= port.high)
        is_code = in_range & (values == np.rint(values))
    if is_code.all():
        return values.astype(np.int64)

    row, column = np.argwhere(~is_code)[0].tolist()
    value = float(values[row, column])
    place = block.place(row)
    if reader.columns > 1:
        place += f", column {column + 1}"
    if not math.isfinite(value):
        raise InputError(f"{place} is {value}; every sample must be a finite whole number")
    span = f"{port} ({port.low} to {port.high})"
    if not value.is_integer():
        raise InputError(f"{place} is {value!r}, not a whole number; scale the samples to {span} and round them")
    cure = reader.cure(value) or _cure_by_wider_input(values[np.isfinite(values)], port)
    raise InputError(f"{place} is {value:.16g}, outside the core's input {span}; {cure}")


def _cure_by_wider_input(values: Floats, port: Port) -> str:
    low = math.floor(values.min())
    high = math.ceil(values.max())
    signed = low < 0 or port.signed
    bits = max(bits_for(low, high, signed), port.bits)
    if bits > MAX_INPUT_BITS:
        return "rescale the samples"
    wider = Port(port.lanes, bits, signed)
    return f"build with --input {wider}, or rescale the samples"
