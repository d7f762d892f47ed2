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

from ..npy_header import MAGIC as NPY_MAGIC
from ..opening import open_file
from . import wav
from .csv_reader import CsvReader
from .csv_writer import CsvWriter
from .npy import NpyReader, NpyWriter
from .processor import Codes, Core
from .stream import MAX_CHANNELS, Block, Reader, Writer

_SUFFIXES = (".csv", ".txt", ".npy", ".wav")


@dataclass(frozen=True)
class Summary:
    samples: int  # in each channel
    channels: int  # columns of the input file
    clipped: int  # output values that a WAV file could not hold
    warnings: tuple[str, ...]


def run_file(source: Path, target: Path, core: Core, progress: Callable[[int, int | None], None]) -> Summary:
    """Filter `source` into `target`. `progress` gets the samples done, and their total where the file states it."""
    _check_target(source, target)
    with open_file(source) as file, _replacing(target) as output:
        try:
            reader = _reader(file, source.suffix.lower(), core)
            channels = _channels(reader.columns, core)
            writer = _writer(output, target.suffix.lower(), core, channels * core.output.lanes, reader)
            samples = _stream(reader, writer, core, channels, progress)
        except InputError as fault:
            raise InputError(f"{source}: {fault}") from None
        writer.finish()
    warnings = reader.warnings + writer.warnings
    if samples < reader.columns and channels > 1:
        warnings.append(f"the file was read as {channels} channels of length {samples}: each row is one sample")
    return Summary(samples, reader.columns, writer.clipped, tuple(warnings))


def _stream(
    reader: Reader, writer: Writer, core: Core, channels: int, progress: Callable[[int, int | None], None]
) -> int:
    _check_horizon(reader.length or 0, core)
    filters = [core.start() for _ in range(channels)]
    done = 0
    for block in reader.blocks():
        done += len(block.values)
        _check_horizon(done, core)
        lanes = np.hsplit(_codes(block, reader, core), channels)
        writer.write(np.hstack([step(np.ascontiguousarray(lane)) for step, lane in zip(filters, lanes, strict=True)]))
        progress(done, reader.length)
    if not done:
        raise InputError("the file holds no samples; give at least one")
    return done


def _check_target(source: Path, target: Path) -> None:
    if target.suffix.lower() not in _SUFFIXES:
        raise InputError(f"the name {target} does not tell the output's format; end it in .csv, .npy or .wav")
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"{target} is not a file; name a file for the output")
    if os.path.exists(target) and os.path.exists(source) and target.samefile(source):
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


def _reader(file: BinaryIO, suffix: str, core: Core) -> Reader:
    start = file.read(8)
    file.seek(0)
    if start.startswith(NPY_MAGIC):
        return NpyReader(file)
    if start.startswith(wav.MAGICS):
        return wav.WavReader(file, core)
    if suffix in (".npy", ".wav"):
        raise InputError(f"this is not a {suffix} file, despite its name; save it again")
    return CsvReader(file)


def _writer(file: BinaryIO, suffix: str, core: Core, columns: int, reader: Reader) -> Writer:
    if suffix == ".npy":
        return NpyWriter(file, core, columns)
    if suffix == ".wav":
        form = reader.format if isinstance(reader, wav.WavReader) else wav.format_for(core)
        return wav.WavWriter(file, core, columns, form)
    return CsvWriter(file, core)


def _channels(columns: int, core: Core) -> int:
    """How many copies of the filter the file needs."""
    if core.input.lanes > 1 and columns != core.input.lanes:
        raise InputError(
            f"the filter has {core.input.lanes} inputs and the file has {columns}; give a column for each input"
        )
    if not 0 < columns <= MAX_CHANNELS:
        raise InputError(
            f"the file has {columns} columns; give a row for each sample and from 1 to {MAX_CHANNELS} columns"
        )
    return columns // core.input.lanes


def _check_horizon(samples: int, core: Core) -> None:
    if core.horizon is not None and samples > core.horizon:
        raise InputError(
            f"there are more samples than the core's horizon of {core.horizon}; "
            "shorten the file, or build with a larger --horizon"
        )


def _codes(block: Block, reader: Reader, core: Core) -> Codes:
    # Doubles hold every code of 32 bits, and whatever they round is out of range anyway.
    with np.errstate(all="ignore"):
        values = block.values.astype(float, copy=False)
        good = (values >= core.input.low) & (values <= core.input.high) & (values == np.rint(values))
    if good.all():
        return values.astype(np.int64)
    row, column = map(int, np.argwhere(~good)[0])
    value = float(values[row, column])
    place = block.place(row) + (f", column {column + 1}" if reader.columns > 1 else "")
    if not math.isfinite(value):
        raise InputError(f"{place} is {value}; every sample must be a finite whole number")
    span = f"{'s' if core.input.signed else 'u'}{core.input.bits} ({core.input.low} to {core.input.high})"
    if not value.is_integer():
        raise InputError(f"{place} is {value!r}, not a whole number; scale the samples to {span} and round them")
    cure = reader.cure(value) or _wider_input(values[np.isfinite(values)], core)
    raise InputError(f"{place} is {value:.16g}, outside the core's input {span}; {cure}")


def _wider_input(values: Floats, core: Core) -> str:
    low, high = math.floor(values.min()), math.ceil(values.max())
    signed = low < 0 or core.input.signed
    bits = max(max(high, -low - 1, 0).bit_length() + signed, core.input.bits)
    return (
        f"build with --input {'s' if signed else 'u'}{bits}, or rescale the samples"
        if bits <= 32
        else "rescale the samples"
    )
