"""Samples as bus words: each lane padded to whole bytes, lane 0 lowest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from posreal.base.arrays import Array
from posreal.datapath.ports import Port

CODE_BYTES = 8  # of the int64 that holds a code in an array


def word_bytes(port: Port) -> int:
    return port.bus_bits // 8


def to_bytes(codes: Array, port: Port) -> bytes:
    """[sample][lane] as little-endian words."""
    lane_bytes = port.lane_bits // 8
    code_bytes = np.ascontiguousarray(codes, "<i8")[..., None].view(np.uint8)
    return code_bytes[..., :lane_bytes].tobytes()


def from_bytes(data: bytes, port: Port) -> Array:
    """Whole lanes are read, so wrong padding shows as a wrong code."""
    lane_bytes = port.lane_bits // 8
    spare_bytes = CODE_BYTES - lane_bytes
    # Each lane goes to the top of a code, so that shifting it down extends its sign.
    code_bytes = np.zeros((len(data) // lane_bytes, CODE_BYTES), np.uint8)
    code_bytes[:, spare_bytes:] = np.frombuffer(data, np.uint8).reshape(-1, lane_bytes)
    codes = code_bytes.view("<i8" if port.signed else "<u8") >> (8 * spare_bytes)
    return np.asarray(codes, np.int64).reshape(-1, port.lanes)


def to_words(codes: Array, port: Port) -> list[int]:
    data = to_bytes(codes, port)
    size = word_bytes(port)
    return [int.from_bytes(data[start : start + size], "little") for start in range(0, len(data), size)]


def from_words(words: Sequence[int], port: Port) -> Array:
    size = word_bytes(port)
    return from_bytes(b"".join(word.to_bytes(size, "little") for word in words), port)
