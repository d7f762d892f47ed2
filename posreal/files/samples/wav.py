"""Samples in WAV files. The standard library reads neither float nor extensible headers, and scipy does not stream."""

from __future__ import annotations

import math
import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from .protocols import Block, block_spans, counted_from
from .runnable_core import Codes, RunnableCore

MAGICS = (b"RIFF", b"RIFX", b"RF64")

# The encodings that a format chunk may name.
_PCM = 1
_FLOAT = 3
_EXTENSIBLE = 0xFFFE  # the real one is in the extension
_WIDTHS_BY_ENCODING = {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}

_CHUNK_HEADER = struct.Struct("<4sI")  # name, size
_BASIC_FORMAT = struct.Struct("<HHIIHH")  # encoding, channels, rate, bytes a second, bytes a frame, bits
_EXTENSION = struct.Struct("<HHIH14s")  # size of the rest, bits used, channel mask, encoding, `_SUBFORMAT_TAIL`
_EXTENSION_SIZE = 22
_SUBFORMAT_TAIL = bytes.fromhex("000000001000800000aa00389b71")
_TAG_CHUNKS = (b"LIST", b"id3 ")

_MAX_UINT16 = 2**16 - 1
_MAX_UINT32 = 2**32 - 1
_MAX_DATA_BYTES = _MAX_UINT32 - 128  # the size of the file counts its header too

_WORD_BYTES = 4  # PCM samples are handled as int32
_LEAST_USUAL_WIDTH = 2
_EIGHT_BIT_ZERO = 0x80


@dataclass(frozen=True)
class WavFormat:
    """How the samples of a WAV file are stored."""

    rate: int
    width: int  # bytes for each sample
    bits: int  # how many of their highest bits are used
    floating: bool = False
    speakers: int | None = None  # the channel mask of an extensible header

    @property
    def spare_bits(self) -> int:
        return 8 * self.width - self.bits

    def offset(self, core: RunnableCore) -> int:
        """8-bit samples are stored from 0 to 255. An unsigned core takes them so, a signed one around 0."""
        if self.width == 1 and not core.input.signed:
            return 1 << (self.bits - 1)
        return 0


def format_for(core: RunnableCore) -> WavFormat:
    """For samples that did not come from a WAV file: the narrowest PCM that holds the core's input."""
    rate = round(core.fs or 0)
    if rate != core.fs or not 0 < rate <= _MAX_UINT32:
        raise InputError(
            "a WAV file needs a sample rate in whole hertz, and neither the input nor the core has one; "
            "build with --fs HZ, or write .npy or .csv"
        )
    signed_bits = core.input.bits if core.input.signed else core.input.bits + 1
    width = max(math.ceil(signed_bits / 8), _LEAST_USUAL_WIDTH)
    width = min(width, _WORD_BYTES)
    return WavFormat(rate, width, 8 * width)


def _full_scale(core: RunnableCore) -> float:
    """The input code that a float sample of 1.0 stands for."""
    return float(core.input.high + 1)


class WavReader:
    """PCM samples are codes as they stand. Float samples are scaled to the core's input."""

    def __init__(self, file: BinaryIO, core: RunnableCore) -> None:
        self._file = file
        self._core = core
        self._has_rounded = False
        self.warnings: list[str] = []
        format_chunk, stated_size = _find_chunks(file)
        self.format, self.columns = _parse_format(format_chunk)
        self._frame_bytes = self.columns * self.format.width
        self.length: int | None = self._data_size(stated_size) // self._frame_bytes
        if core.fs is not None and abs(core.fs - self.format.rate) >= 1:
            self.warnings.append(f"the WAV file is at {self.format.rate} Hz, but the filter is for {core.fs:g} Hz")

    def blocks(self) -> Iterator[Block]:
        for first, count in block_spans(self.length or 0, self.columns):
            data = self._file.read(count * self._frame_bytes)
            values = self._from_float(data) if self.format.floating else self._from_pcm(data)
            yield Block(values.reshape(count, self.columns), counted_from(first))

    def cure(self, value: float) -> str | None:
        if not self.format.floating:
            sign = "u" if self.format.offset(self._core) else "s"
            return f"build with --input {sign}{self.format.bits}"
        if value < 0 and not self._core.input.signed:
            return f"build with --input s{self._core.input.bits}"
        return f"this is {value / _full_scale(self._core):.6g} of full scale; lower the level to within 1.0"

    def _data_size(self, stated: int) -> int:
        """The bytes of samples that are really there. The file is at their start, before and after."""
        start = self._file.tell()
        tags_follow = self._file.read(_CHUNK_HEADER.size).startswith(_TAG_CHUNKS)
        present = self._file.seek(0, os.SEEK_END) - start
        self._file.seek(start)
        if stated in (0, _MAX_UINT32) and not tags_follow:  # a recorder never filled it in
            return present
        if stated > present:
            self.warnings.append(f"the WAV file is cut short: it holds {present} of {stated} bytes of samples")
            return present
        return stated

    def _from_pcm(self, data: bytes) -> Array:
        # Each sample goes to the top of a word, so that shifting it down extends its sign.
        width = self.format.width
        words = np.zeros((len(data) // width, _WORD_BYTES), np.uint8)
        words[:, -width:] = np.frombuffer(data, np.uint8).reshape(-1, width)
        if width == 1:
            words[:, -1] ^= _EIGHT_BIT_ZERO
        codes: Array = words.view("<i4") >> (8 * _WORD_BYTES - self.format.bits)
        return codes + self.format.offset(self._core)

    def _from_float(self, data: bytes) -> Array:
        scale = _full_scale(self._core)
        with np.errstate(all="ignore"):
            exact = np.frombuffer(data, f"<f{self.format.width}").astype(float) * scale
        # +1.0 is a legal sample, but one step above the highest code. Anything higher must stay out of range.
        nearest = np.minimum(np.rint(exact), scale - 1)
        codes: Array = np.where(exact <= scale, nearest, np.ceil(exact))
        if not self._has_rounded and (codes != exact).any():
            self._has_rounded = True
            self.warnings.append(f"float samples were rounded to the core's {self._core.input.bits} bits")
        return codes


def _find_chunks(file: BinaryIO) -> tuple[bytes, int]:
    """The format chunk, and the size of the data chunk, at whose start it leaves `file`."""
    is_riff = file.read(_CHUNK_HEADER.size).startswith(b"RIFF")
    is_wave = file.read(len(b"WAVE")) == b"WAVE"
    if not (is_riff and is_wave):
        raise InputError("this is not an ordinary little-endian WAV file below 4 GiB; convert it to one, or to .npy")

    format_chunk = b""
    for name, size in _chunks(file):
        if name == b"fmt ":
            format_chunk = file.read(min(size, _BASIC_FORMAT.size + _EXTENSION.size))
        elif name == b"data" and len(format_chunk) >= _BASIC_FORMAT.size:
            return format_chunk, size
    raise InputError("the WAV file is damaged: it lacks its format or its samples; export it again")


def _chunks(file: BinaryIO) -> Iterator[tuple[bytes, int]]:
    """The name and size of each chunk, while `file` is at its content."""
    while True:
        header = file.read(_CHUNK_HEADER.size)
        if len(header) < _CHUNK_HEADER.size:
            return
        name, size = _CHUNK_HEADER.unpack(header)
        if not any(name):  # only zeros are left
            return
        end = file.tell() + size + _padding(size)
        yield name, size
        file.seek(end)


def _padding(size: int) -> int:
    """The bytes that bring a chunk to an even size."""
    return size % 2


def _parse_format(chunk: bytes) -> tuple[WavFormat, int]:
    """The format and the number of channels."""
    encoding, channels, rate, _, frame_bytes, bits = _BASIC_FORMAT.unpack_from(chunk)
    width = math.ceil(bits / 8)
    speakers = None
    extension = chunk[_BASIC_FORMAT.size :]
    has_extension = len(extension) == _EXTENSION.size and extension.endswith(_SUBFORMAT_TAIL)
    if encoding == _EXTENSIBLE and has_extension:
        _, bits_used, speakers, encoding, _ = _EXTENSION.unpack(extension)
        bits = bits_used or bits

    if width not in _WIDTHS_BY_ENCODING.get(encoding, ()):
        raise InputError(
            f"the WAV file has encoding {encoding} with {bits} bits; convert it to PCM of 8 to 32 bits, or float"
        )
    has_signal = channels > 0 and rate > 0
    sizes_agree = frame_bytes == channels * width and bits <= 8 * width
    if not (has_signal and sizes_agree):
        raise InputError("the WAV file is damaged: its header contradicts itself; export it again")
    return WavFormat(rate, width, bits, encoding == _FLOAT, speakers), channels


class WavWriter:
    """Writes at the scale of the input, whose format is `wav_format`. PCM clips what it cannot hold."""

    def __init__(self, file: BinaryIO, core: RunnableCore, columns: int, wav_format: WavFormat) -> None:
        self._file = file
        self._core = core
        self._columns = columns
        self._frame_bytes = columns * wav_format.width
        self._data_bytes = 0
        self._has_passed_full_scale = False
        self.clipped = 0
        self.warnings: list[str] = []
        rate = self._output_rate(wav_format.rate)
        self._format = replace(wav_format, rate=rate)
        if self._frame_bytes > _MAX_UINT16 or self._frame_bytes * rate > _MAX_UINT32:
            raise InputError(f"a WAV file cannot hold {columns} channels at {rate} Hz; write .npy instead")
        file.write(self._header())

    def write(self, codes: Codes) -> None:
        values = codes * float(self._core.output.lsb)
        data = self._to_float(values) if self._format.floating else self._to_pcm(values)
        self._data_bytes += len(data)
        if self._data_bytes > _MAX_DATA_BYTES:
            raise InputError("the output is above the 4 GiB that a WAV file can hold; write .npy instead")
        self._file.write(data)

    def finish(self) -> None:
        self._file.write(bytes(_padding(self._data_bytes)))
        self._file.seek(0)
        self._file.write(self._header())

    def _output_rate(self, input_rate: int) -> int:
        exact = input_rate / self._core.decimate
        if exact < 1:
            raise InputError(f"the results come at {exact:.3g} Hz, too slow for a WAV file; write .npy or .csv instead")
        rate = round(exact)
        if rate != exact:
            self.warnings.append(f"the results come at {exact:.10g} Hz; a WAV file has whole hertz, and says {rate}")
        return rate

    def _to_float(self, values: Array) -> bytes:
        values = values / _full_scale(self._core)
        if not self._has_passed_full_scale and abs(values).max() > 1:
            self._has_passed_full_scale = True
            self.warnings.append("the output goes beyond 1.0; the float file keeps it, but a player will clip it")
        return values.astype(f"<f{self._format.width}").tobytes()

    def _to_pcm(self, values: Array) -> bytes:
        wanted = np.rint(values) - self._format.offset(self._core)
        limit = 2 ** (self._format.bits - 1)
        kept = np.clip(wanted, -limit, limit - 1)
        self.clipped += int(np.count_nonzero(kept != wanted))

        words: Array = kept.ravel().astype(np.int32) << self._format.spare_bits
        if self._format.width == 1:
            words += _EIGHT_BIT_ZERO
        word_bytes = words.astype("<i4", copy=False).view(np.uint8).reshape(-1, _WORD_BYTES)
        return word_bytes[:, : self._format.width].tobytes()

    def _header(self) -> bytes:
        """All that comes before the samples."""
        content = b"WAVE" + _chunk(b"fmt ", self._format_chunk())
        if self._format.floating:
            frame_count = self._data_bytes // self._frame_bytes
            content += _chunk(b"fact", struct.pack("<I", frame_count))
        content += _CHUNK_HEADER.pack(b"data", self._data_bytes)
        size = len(content) + self._data_bytes + _padding(self._data_bytes)
        return _CHUNK_HEADER.pack(b"RIFF", size) + content

    def _format_chunk(self) -> bytes:
        wav_format = self._format
        encoding = _FLOAT if wav_format.floating else _PCM
        if wav_format.speakers is None:
            chunk = self._basic_format(encoding, wav_format.bits)
            if wav_format.floating:  # any encoding but PCM must state the size of its extension
                chunk += struct.pack("<H", 0)
            return chunk

        keeps_channels = self._core.input.lanes == self._core.output.lanes
        speakers = wav_format.speakers if keeps_channels else 0
        extension = _EXTENSION.pack(_EXTENSION_SIZE, wav_format.bits, speakers, encoding, _SUBFORMAT_TAIL)
        return self._basic_format(_EXTENSIBLE, 8 * wav_format.width) + extension

    def _basic_format(self, encoding: int, bits: int) -> bytes:
        rate = self._format.rate
        return _BASIC_FORMAT.pack(encoding, self._columns, rate, rate * self._frame_bytes, self._frame_bytes, bits)


def _chunk(name: bytes, content: bytes) -> bytes:
    return _CHUNK_HEADER.pack(name, len(content)) + content
