"""The serial link's framing, which the board top and the host share.

A byte with its top bit set starts a frame. The others carry seven bits of a number each, lowest first.
"""

from __future__ import annotations

from posreal.files.build_folder import Folder

VERSION = 1
BAUD = 115_200
# Requests wait in a queue of this size, so a host that leaves no more unanswered than this can lose nothing.
QUEUE_BYTES = 256

SAMPLE, RESET, IDENTIFY = 0x80, 0x81, 0x82  # requests, and the headers of their replies
EXPIRED, ERROR = 0x83, 0x84  # replies only
IDENTITY_BITS = 35


def data_bytes(bits: int) -> int:
    return -(-bits // 7)


def encode(value: int, bits: int) -> bytes:
    return bytes(value >> 7 * k & 0x7F for k in range(data_bytes(bits)))


def decode(data: bytes) -> int:
    return sum(byte << 7 * k for k, byte in enumerate(data))


def identity(folder: Folder) -> int:
    return int(folder.fingerprint, 16) % (1 << IDENTITY_BITS)
