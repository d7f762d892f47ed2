"""The host's side of the serial link, and the checks of `verify` over it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import serial

from posreal.base.errors import CheckError, InputError, ToolError
from posreal.datapath.design import Design
from posreal.files.build_folder import Folder, Result
from posreal_sim import bus
from posreal_sim.judge import Examination, Finding, conclude
from posreal_sim.tools import Progress, quiet

from . import protocol

TIMEOUT_SECONDS = 2.0
QUIET_SECONDS = 0.2
ATTEMPTS = 3


class Garbled(Exception):
    """A byte was lost on the way there or back."""


class Link:
    def __init__(self, port: serial.SerialBase, design: Design) -> None:
        self._port, self._design = port, design

    def identify(self) -> tuple[int, bool, int]:
        """The protocol's version, whether the self-test passed, and the design's identity."""
        self._port.write(bytes([protocol.IDENTIFY]))
        _, data = self._frame((protocol.IDENTIFY,), 1 + protocol.data_bytes(protocol.IDENTITY_BITS))
        return data[0] >> 1, bool(data[0] & 1), protocol.decode(data[1:])

    def filter(self, words: Sequence[int]) -> tuple[list[int], list[bool]]:
        """From a reset: each output word, and whether the core had expired by then."""
        self._port.write(bytes([protocol.RESET]))
        self._frame((protocol.RESET,), 0)
        frames = [bytes([protocol.SAMPLE]) + protocol.encode(word, self._design.input.bus_bits) for word in words]
        window, sent = max(1, protocol.QUEUE_BYTES // len(frames[0])), 0
        results: list[int] = []
        expired = []
        while len(results) < len(words):
            if sent - len(results) <= window // 2:
                self._port.write(b"".join(frames[sent : len(results) + window]))
                sent = len(results) + window
            header, data = self._frame(
                (protocol.SAMPLE, protocol.EXPIRED), protocol.data_bytes(self._design.output.bus_bits)
            )
            results.append(protocol.decode(data) % (1 << self._design.output.bus_bits))
            expired.append(header == protocol.EXPIRED)
        return results, expired

    def resynchronize(self) -> bool:
        """Close any frame that the board has open, and drop all that is still on its way. Says if anything came."""
        self._port.write(bytes([protocol.RESET]))
        heard = bool(self._port.read(1))
        self._port.timeout = QUIET_SECONDS
        # A device that never stops talking is not a posreal board, which the next frame will show.
        for _ in range(25):
            if not self._port.read(4 * protocol.QUEUE_BYTES):
                break
        self._port.timeout = TIMEOUT_SECONDS
        return heard

    def _frame(self, headers: tuple[int, ...], length: int) -> tuple[int, bytes]:
        first = self._port.read(1)
        data = self._port.read(length) if first and first[0] in headers else None
        if data is None or len(data) < length or any(byte & 0x80 for byte in data):
            raise Garbled
        return first[0], data


def verify_board(folder: str | Path, port: str, *, progress: Progress = quiet) -> Result:
    """Run the stimuli of `posreal verify` on a programmed board. A run in which a byte is lost is played again."""
    build = Folder.open(folder)
    try:
        device = serial.Serial(port, protocol.BAUD, timeout=TIMEOUT_SECONDS, write_timeout=TIMEOUT_SECONDS)
    except (serial.SerialException, ValueError) as fault:
        raise InputError(
            f"cannot open the serial port {port}: {fault}. List ports with: python -m serial.tools.list_ports"
        ) from None
    examination = Examination(build.design)
    try:
        with device:
            link = Link(device, build.design)
            self_test_passed = _greet(link, build, port)
            finding = _examine(link, build.design, examination, progress)
    except serial.SerialException as fault:
        raise ToolError(f"the serial port {port} failed: {fault}; check the cable") from None
    if not finding.fault and not self_test_passed:
        finding = Finding(finding.samples, finding.worst_error, "its self-test failed at power-up")
    return conclude(build, "verify-board", "The board", finding, examination.omission)


def _greet(link: Link, build: Folder, port: str) -> bool:
    cure = f"program it with: posreal synth {build.path} --board NAME --program"
    if not link.resynchronize() and not link.resynchronize():
        raise ToolError(f"nothing answers on {port}; check that it is the board's port, and {cure}")
    for _ in range(ATTEMPTS):
        try:
            version, passed, identity = link.identify()
        except Garbled:
            link.resynchronize()
            continue
        if (version, identity) != (protocol.VERSION, protocol.identity(build)):
            raise CheckError(
                f"the board on {port} holds another design ({identity:09x}, not {protocol.identity(build):09x}); {cure}"
            )
        return passed
    raise ToolError(f"the device on {port} does not answer as a posreal board does; {cure}")


def _examine(link: Link, design: Design, examination: Examination, progress: Progress) -> Finding:
    received = []
    for number, run in enumerate(examination.runs, 1):
        progress(f"Playing run {number} of {len(examination.runs)} on the board")
        for _ in range(ATTEMPTS):
            try:
                words, expired = link.filter(bus.to_words(run.samples, design.input))
                break
            except Garbled:
                progress("A byte was lost; playing the run again...")
                link.resynchronize()
        else:
            raise ToolError(
                f"the link lost bytes, or the core gave no answer, {ATTEMPTS} times running; check the cable"
            )
        received.append(bus.from_words(words, design.output))
        if expired != [k >= (design.horizon or len(words)) for k in range(len(words))]:
            return examination.judge(received, "expired does not rise at the horizon")
    return examination.judge(received)
