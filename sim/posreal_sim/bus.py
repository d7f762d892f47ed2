"""Samples as bus words: each lane padded to whole bytes, lane 0 lowest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from posreal.base.arrays import Array
from posreal.datapath.ports import Port


def to_bytes(codes: Array, port: Port) -> bytes:
    """[sample][lane] as little-endian words."""
    return np.ascontiguousarray(codes, "<i8")[..., None].view(np.uint8)[..., : port.lane_bits // 8].tobytes()


def from_bytes(data: bytes, port: Port) -> Array:
    """Whole lanes are read, so wrong padding shows as a wrong code."""
    size = port.lane_bits // 8
    lanes = np.zeros((len(data) // size, 8), np.uint8)
    lanes[:, 8 - size :] = np.frombuffer(data, np.uint8).reshape(-1, size)
    codes = lanes.view("<i8" if port.signed else "<u8") >> 64 - port.lane_bits
    return np.asarray(codes, np.int64).reshape(-1, port.lanes)


def to_words(codes: Array, port: Port) -> list[int]:
    data, size = to_bytes(codes, port), port.bus_bits // 8
    return [int.from_bytes(data[start : start + size], "little") for start in range(0, len(data), size)]


def from_words(words: Sequence[int], port: Port) -> Array:
    return from_bytes(b"".join(word.to_bytes(port.bus_bits // 8, "little") for word in words), port)
