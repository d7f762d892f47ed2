"""Samples in WAV files. The standard library reads neither float nor extensible headers, and scipy does not stream."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from .processor import Codes, Core
from .stream import Block, counted_from, spans

MAGICS = (b"RIFF", b"RIFX", b"RF64")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SUBFORMAT_TAIL = bytes.fromhex("000000001000800000aa00389b71")
_MAX_SIZE = 2**32 - 1


@dataclass(frozen=True)
class WavFormat:
    rate: int
    width: int  # bytes for each sample
    bits: int  # how many of their highest bits are used
    floating: bool = False
    speakers: int | None = None  # the channel mask of an extensible header

    @property
    def spare_bits(self) -> int:
        return 8 * self.width - self.bits

    def offset(self, core: Core) -> int:
        """8-bit samples are stored from 0 to 255. An unsigned core takes them so, a signed one around 0."""
        return 1 << (self.bits - 1) if self.width == 1 and not core.input.signed else 0


def format_for(core: Core) -> WavFormat:
    """For samples that did not come from a WAV file: the narrowest PCM that holds the core's input."""
    if core.fs is None or core.fs != round(core.fs) or not 0 < core.fs <= _MAX_SIZE:
        raise InputError(
            "a WAV file needs a sample rate in whole hertz, and neither the input nor the core has one; "
            "build with --fs HZ, or write .npy or .csv"
        )
    width = min(4, max(2, -(-(core.input.bits + (not core.input.signed)) // 8)))
    return WavFormat(round(core.fs), width, 8 * width)


def _full_scale(core: Core) -> float:
    """The input code that a float sample of 1.0 stands for."""
    return float(2 ** (core.input.bits - core.input.signed))


class WavReader:
    def __init__(self, file: BinaryIO, core: Core) -> None:
        self._file, self._core = file, core
        self.warnings: list[str] = []
        description, size = _find_chunks(file)
        self.format, self.columns = _read_format(description)
        start = file.tell()
        present = file.seek(0, os.SEEK_END) - start
        file.seek(start)
        if size in (0, _MAX_SIZE) and file.read(4) not in (b"LIST", b"id3 "):  # a recorder never filled it in
            size = present
        file.seek(start)
        if size > present:
            self.warnings.append(f"the WAV file is cut short: it holds {present} of {size} bytes of samples")
        self.length: int | None = min(size, present) // (self.columns * self.format.width)
        if core.fs is not None and abs(core.fs - self.format.rate) >= 1:
            self.warnings.append(f"the WAV file is at {self.format.rate} Hz, but the filter is for {core.fs:g} Hz")

    def blocks(self) -> Iterator[Block]:
        for first, count in spans(self.length or 0, self.columns):
            data = self._file.read(count * self.columns * self.format.width)
            values = self._from_float(data) if self.format.floating else self._from_pcm(data)
            yield Block(values.reshape(count, self.columns), counted_from(first))

    def cure(self, value: float) -> str | None:
        if not self.format.floating:
            return f"build with --input {'u' if self.format.offset(self._core) else 's'}{self.format.bits}"
        if value < 0 and not self._core.input.signed:
            return f"build with --input s{self._core.input.bits}"
        return f"this is {value / _full_scale(self._core):.6g} of full scale; lower the level to within 1.0"

    def _from_pcm(self, data: bytes) -> Array:
        width = self.format.width
        words = np.zeros((len(data) // width, 4), np.uint8)
        words[:, 4 - width :] = np.frombuffer(data, np.uint8).reshape(-1, width)
        if width == 1:
            words[:, 3] ^= 0x80
        codes: Array = words.view("<i4") >> (32 - self.format.bits)
        return codes + self.format.offset(self._core)

    def _from_float(self, data: bytes) -> Array:
        scale = _full_scale(self._core)
        with np.errstate(all="ignore"):
            exact = np.frombuffer(data, f"<f{self.format.width}").astype(float) * scale
        # +1.0 is a legal sample, but one step above the highest code.
        codes: Array = np.where(exact <= scale, np.minimum(np.rint(exact), scale - 1), np.ceil(exact))
        rounded = f"float samples were rounded to the core's {self._core.input.bits} bits"
        if rounded not in self.warnings and (codes != exact).any():
            self.warnings.append(rounded)
        return codes


def _find_chunks(file: BinaryIO) -> tuple[bytes, int]:
    """The format chunk, and the size of the data chunk, at whose start it leaves `file`."""
    opening = file.read(12)
    if opening[:4] != b"RIFF" or opening[8:] != b"WAVE":
        raise InputError("this is not an ordinary little-endian WAV file below 4 GiB; convert it to one, or to .npy")
    description = b""
    while len(header := file.read(8)) == 8 and header[:4].strip(b"\0"):
        name, size = struct.unpack("<4sI", header)
        if name == b"data" and len(description) >= 16:
            return description, size
        end = file.tell() + size + size % 2
        if name == b"fmt ":
            description = file.read(min(size, 40))
        file.seek(end)
    raise InputError("the WAV file is damaged: it lacks its format or its samples; export it again")


def _read_format(description: bytes) -> tuple[WavFormat, int]:
    tag, channels, rate, _, frame, bits = struct.unpack_from("<HHIIHH", description)
    width, speakers = -(-bits // 8), None
    if tag == _EXTENSIBLE and description[26:] == _SUBFORMAT_TAIL:
        valid, speakers, tag = struct.unpack_from("<HIH", description, 18)
        bits = valid or bits
    if (tag, width) not in ((_PCM, 1), (_PCM, 2), (_PCM, 3), (_PCM, 4), (_FLOAT, 4), (_FLOAT, 8)):
        raise InputError(
            f"the WAV file has encoding {tag} with {bits} bits; convert it to PCM of 8 to 32 bits, or float"
        )
    if not (channels and rate and frame == channels * width and bits <= 8 * width):
        raise InputError("the WAV file is damaged: its header contradicts itself; export it again")
    return WavFormat(rate, width, bits, tag == _FLOAT, speakers), channels


class WavWriter:
    def __init__(self, file: BinaryIO, core: Core, columns: int, form: WavFormat) -> None:
        self._file, self._core, self._columns, self._format = file, core, columns, form
        self._size = 0
        self.clipped = 0
        self.warnings: list[str] = []
        if columns * form.width > 0xFFFF or columns * form.width * form.rate > _MAX_SIZE:
            raise InputError(f"a WAV file cannot hold {columns} channels at {form.rate} Hz; write .npy instead")
        file.write(self._header())

    def write(self, codes: Codes) -> None:
        values = codes * float(self._core.output.lsb)
        data = self._to_float(values) if self._format.floating else self._to_pcm(values)
        self._size += len(data)
        if self._size > _MAX_SIZE - 128:
            raise InputError("the output is above the 4 GiB that a WAV file can hold; write .npy instead")
        self._file.write(data)

    def finish(self) -> None:
        self._file.write(bytes(self._size % 2))
        self._file.seek(0)
        self._file.write(self._header())

    def _to_float(self, values: Array) -> bytes:
        values = values / _full_scale(self._core)
        if not self.warnings and abs(values).max() > 1:
            self.warnings.append("the output goes beyond 1.0; the float file keeps it, but a player will clip it")
        return values.astype(f"<f{self._format.width}").tobytes()

    def _to_pcm(self, values: Array) -> bytes:
        form = self._format
        wanted = np.rint(values) - form.offset(self._core)
        kept = np.clip(wanted, -(2 ** (form.bits - 1)), 2 ** (form.bits - 1) - 1)
        self.clipped += int(np.count_nonzero(kept != wanted))
        words: Array = (kept.ravel().astype(np.int32) << form.spare_bits) + 128 * (form.width == 1)
        return words.astype("<i4", copy=False).view(np.uint8).reshape(-1, 4)[:, : form.width].tobytes()

    def _header(self) -> bytes:
        form, frame = self._format, self._columns * self._format.width
        tag = _FLOAT if form.floating else _PCM
        common = struct.pack("<HIIH", self._columns, form.rate, form.rate * frame, frame)
        if form.speakers is None:
            description = struct.pack("<H12sH", tag, common, form.bits) + bytes(2 * form.floating)
        else:
            speakers = form.speakers if self._core.input.lanes == self._core.output.lanes else 0
            description = struct.pack("<H12sHHHIH", _EXTENSIBLE, common, 8 * form.width, 22, form.bits, speakers, tag)
            description += _SUBFORMAT_TAIL
        chunks = struct.pack("<4sI", b"fmt ", len(description)) + description
        if form.floating:
            chunks += struct.pack("<4sII", b"fact", 4, self._size // frame)
        chunks += struct.pack("<4sI", b"data", self._size)
        return struct.pack("<4sI4s", b"RIFF", 4 + len(chunks) + self._size + self._size % 2, b"WAVE") + chunks
