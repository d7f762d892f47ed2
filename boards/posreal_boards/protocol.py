"""The serial link's framing, which the board top and the host share.

A byte with its top bit set is a header, and starts a frame. The others carry seven bits of a number each, lowest first.
"""

from __future__ import annotations

import math

from posreal.datapath.packet import WORD_BITS
from posreal.files.build_folder import Folder

VERSION = 1
BAUD = 115_200
# Requests wait in a queue of this size, so a host that leaves no more unanswered than this can lose nothing.
QUEUE_BYTES = 256

DATA_BITS = 7
HEADER_FLAG = 1 << DATA_BITS
# The headers of requests, and of their replies.
SAMPLE = 0x80
RESET = 0x81
IDENTIFY = 0x82
HOLD = 0x85  # an older bitstream does not know it, and answers with ERROR
CONFIGURE = 0x87  # one word of a packet, and above it whether it is the last; only for a tunable core
# The headers of replies only.
EXPIRED = 0x83
ERROR = 0x84
DROPPED = 0x86  # a decimating core took the sample, and gave no result

IDENTITY_BITS = 35
HOLD_BITS = 21
CONFIGURE_BITS = WORD_BITS + 1
MAX_HOLD = (1 << HOLD_BITS) - 1


def data_bytes(bits: int) -> int:
    """The bytes that a number of this width takes."""
    return math.ceil(bits / DATA_BITS)


def encode(value: int, bits: int) -> bytes:
    return bytes((value >> (DATA_BITS * place)) % (1 << DATA_BITS) for place in range(data_bytes(bits)))


def decode(data: bytes) -> int:
    return sum(byte << (DATA_BITS * place) for place, byte in enumerate(data))


def identity(folder: Folder) -> int:
    """The number by which a board says which build it holds."""
    return int(folder.fingerprint, 16) % (1 << IDENTITY_BITS)
