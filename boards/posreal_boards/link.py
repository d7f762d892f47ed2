"""The host's side of the serial link, and the checks of `verify` over it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import serial

from posreal.base.arrays import Array
from posreal.base.errors import CheckError, InputError, ToolError
from posreal.base.progress import LongStep, Progress, quiet
from posreal.datapath.design import Design
from posreal.datapath.packet import WORD_BITS
from posreal.datapath.reference import Reference
from posreal.datapath.stimuli import BRIEF_BEATS, MAX_BEATS, is_long, runs_for, samples_in
from posreal.datapath.worst_states import WorstStates
from posreal.files.build_folder import Folder, Result
from posreal.optimize.tunable.cores import settings_in_range
from posreal.report.summary import kept_samples_in_words
from posreal_sim import bus, tour
from posreal_sim.examination import Examination, checked_reference, conclude, omission_of
from posreal_sim.finding import Finding, Tuned

from . import protocol

TIMEOUT_SECONDS = 2.0
QUIET_SECONDS = 0.2
ATTEMPTS = 3
# How much is read and dropped while waiting for the line to fall quiet.
MAX_DRAIN_READS = 25
DRAIN_READ_BYTES = 4 * protocol.QUEUE_BYTES
# On the slowest board, levels are held for 20 s in all, and one request takes well within the timeout.
MAX_HELD_CLOCKS = 240_000_000
CLOCKS_PER_REQUEST = 6_000_000

Outcome = TypeVar("Outcome")


class Garbled(Exception):
    """A byte was lost on the way there or back."""


@dataclass(frozen=True)
class Greeting:
    """A board's reply to IDENTIFY."""

    protocol_version: int
    self_test_passed: bool
    identity: int


@dataclass(frozen=True)
class Output:
    """A result, the number of the beat that it answers, and whether the core had expired by then."""

    word: int
    beat: int
    expired: bool


class Link:
    """Requests to a board that holds `design`. Each raises Garbled if its reply is not a whole frame."""

    def __init__(self, port: serial.SerialBase, design: Design) -> None:
        self._port = port
        self._design = design

    def identify(self) -> Greeting:
        self._port.write(bytes([protocol.IDENTIFY]))
        _, data = self._read_frame({protocol.IDENTIFY: 1 + protocol.data_bytes(protocol.IDENTITY_BITS)})
        status = data[0]
        return Greeting(status >> 1, bool(status & 1), protocol.decode(data[1:]))

    def reset(self) -> None:
        self._port.write(bytes([protocol.RESET]))
        self._read_frame({protocol.RESET: 0})

    def filter(self, words: Sequence[int]) -> list[Output]:
        input_bits = self._design.beats.input.bus_bits
        output_bits = self._design.beats.output.bus_bits
        frames = [bytes([protocol.SAMPLE]) + protocol.encode(word, input_bits) for word in words]
        window = max(1, protocol.QUEUE_BYTES // len(frames[0]))  # the frames that the board's queue holds
        result_bytes = protocol.data_bytes(output_bits)
        replies = {protocol.SAMPLE: result_bytes, protocol.EXPIRED: result_bytes, protocol.DROPPED: 0}
        sent = 0
        outputs = []
        for answered in range(len(words)):
            # Fill the queue whenever it is half empty, so that the line never idles.
            if sent - answered <= window // 2:
                self._port.write(b"".join(frames[sent : answered + window]))
                sent = answered + window
            header, data = self._read_frame(replies)
            if header != protocol.DROPPED:
                word = protocol.decode(data) % (1 << output_bits)
                outputs.append(Output(word, answered, header == protocol.EXPIRED))
        return outputs

    def repeat(self, count: int) -> None:
        """Have the board feed the last sample so many more times, and drop the results."""
        self._port.write(bytes([protocol.HOLD]) + protocol.encode(count, protocol.HOLD_BITS))
        self._read_frame({protocol.HOLD: 0})

    def configure(self, words: Sequence[int]) -> None:
        """Send a packet. One that is too long goes first, and ends whatever a lost byte has left unfinished."""
        for packet in ([0] * (len(words) + 1), words):
            for number, word in enumerate(packet, 1):
                marked = word | (number == len(packet)) << WORD_BITS
                self._port.write(bytes([protocol.CONFIGURE]) + protocol.encode(marked, protocol.CONFIGURE_BITS))
                self._read_frame({protocol.CONFIGURE: 0})

    def hold(self, level: tour.Level, count: int) -> Array | None:
        """As a `HoldingCore`. The first sample sets the level, and the last brings the result."""
        design = self._design
        sample = bus.to_words(np.array([level * design.samples_per_clock]), design.beats.input)
        count *= design.channels
        if count > 1:
            self.filter(sample)
        most = min(protocol.MAX_HOLD, CLOCKS_PER_REQUEST // design.cycles_per_sample)
        for left in range(count - 2, 0, -most):
            self.repeat(min(left, most))
        outputs = self.filter(sample)
        return bus.from_words([outputs[0].word], design.beats.output)[0] if outputs else None

    def resynchronize(self) -> bool:
        """Close any frame that the board has open, and drop all that is still on its way. Says if anything came."""
        self._port.write(bytes([protocol.RESET]))
        heard = bool(self._port.read(1))
        self._port.timeout = QUIET_SECONDS
        # A device that never stops talking is not a posreal board, which the next frame will show.
        for _ in range(MAX_DRAIN_READS):
            if not self._port.read(DRAIN_READ_BYTES):
                break
        self._port.timeout = TIMEOUT_SECONDS
        return heard

    def _read_frame(self, lengths: Mapping[int, int]) -> tuple[int, bytes]:
        """The next frame's header and data. `lengths` has the bytes of data for each header that may come."""
        header = self._port.read(1)
        if not header or header[0] not in lengths:
            raise Garbled
        length = lengths[header[0]]
        data = self._port.read(length)
        if len(data) < length or any(byte & protocol.HEADER_FLAG for byte in data):
            raise Garbled
        return header[0], data


def verify_board(folder: str | Path, port: str, *, progress: Progress = quiet) -> Result:
    """Run the stimuli of `posreal verify` on a programmed board. A run in which a byte is lost is played again.

    `port` is the board's serial port, and the board must hold the bitstream that `synthesize` made of this `folder`.
    Raises CheckError if it holds another design or gives a wrong code, and ToolError if it does not answer.
    A tunable core is checked under each filter that it was built for, and is left with that of its power-up.

    >>> import posreal, posreal_boards, posreal_hdl
    >>> design = posreal.build({"b": [0.5], "a": [1, -0.5]}, input="u4")
    >>> posreal_hdl.export(design, "smoother")
    >>> _ = posreal_boards.synthesize("smoother", "icebreaker", program=True)  # doctest: +SKIP
    >>> posreal_boards.verify_board("smoother", "/dev/ttyUSB1").status  # doctest: +SKIP
    'passed'
    """
    build = Folder.open(folder)
    checked_reference(build, "verify-board")
    with _link_to(build, port) as link:
        greeting = _greet(link, build, port)
        examine = _examine_settings if build.design.tunable else _examine
        finding = examine(link, build.design, progress)
    if not finding.fault and not greeting.self_test_passed:
        finding = replace(finding, fault="its self-test failed at power-up")
    return conclude(build, "verify-board", "The board", finding, omission_of(build.design, finding))


def tune_board(build: Folder, words: Sequence[int], port: str) -> None:
    """Load a setting into a running board. Unless a byte is lost, its core is not reset."""
    with _link_to(build, port) as link:
        try:
            is_ours = link.identify().identity == protocol.identity(build)
        except Garbled:
            is_ours = False
        if not is_ours:
            _greet(link, build, port)
        _retried(link, partial(link.configure, words), quiet)


@contextmanager
def _link_to(build: Folder, port: str) -> Iterator[Link]:
    try:
        device = serial.Serial(port, protocol.BAUD, timeout=TIMEOUT_SECONDS, write_timeout=TIMEOUT_SECONDS)
    except (serial.SerialException, ValueError) as fault:
        raise InputError(
            f"cannot open the serial port {port}: {fault}. List ports with: python -m serial.tools.list_ports"
        ) from None
    try:
        with device:
            yield Link(device, build.design)
    except serial.SerialException as fault:
        raise ToolError(f"the serial port {port} failed: {fault}; check the cable") from None


def _greet(link: Link, build: Folder, port: str) -> Greeting:
    """Make sure that a posreal board answers, and that it holds this build."""
    cure = f"program it with: posreal synth {build.path} --board NAME --program"
    # The first request may be the very byte that is lost.
    heard = link.resynchronize() or link.resynchronize()
    if not heard:
        raise ToolError(f"nothing answers on {port}; check that it is the board's port, and {cure}")
    wanted = protocol.identity(build)
    for _ in range(ATTEMPTS):
        try:
            greeting = link.identify()
        except Garbled:
            link.resynchronize()
            continue
        if greeting.protocol_version != protocol.VERSION or greeting.identity != wanted:
            raise CheckError(
                f"the board on {port} holds another design ({greeting.identity:09x}, not {wanted:09x}); {cure}"
            )
        return greeting
    raise ToolError(f"the device on {port} does not answer as a posreal board does; {cure}")


def _examine(link: Link, design: Design, progress: Progress) -> Finding:
    reference = Reference(design)
    holds_levels = is_long(design, reference) and _can_hold(link)
    runs = runs_for(design, reference, samples_in(design, BRIEF_BEATS if holds_levels else MAX_BEATS))
    if worst_states := WorstStates.of(design, 2 * len(design.graph.states) * BRIEF_BEATS):
        runs.append(worst_states.run)
    finding = _play_runs(link, design, Examination(design, reference, runs), progress)
    finding = replace(finding, worst_states=worst_states)
    if finding.fault or not holds_levels:
        return finding

    legs = tour.tour_within(design, reference, MAX_HELD_CLOCKS // design.cycles_per_sample)
    samples = tour.samples_of(legs, design)
    progress(LongStep(f"Holding levels for {samples:,} samples on the board..."))
    held = _from_reset(link, partial(tour.play, link, legs, design, reference), progress)
    return finding.joined(replace(held, held_samples=samples))


def _examine_settings(link: Link, design: Design, progress: Progress) -> Finding:
    """Each filter that a tunable core was built for. That of its power-up comes last, and stays."""
    given, _ = settings_in_range(design)
    others = [setting for setting in given if setting.words != design.words]
    worst_error = 0.0
    for setting in [*others, design]:
        _retried(link, partial(link.configure, setting.words), progress)
        finding = _examine(link, setting, progress)
        worst_error = max(worst_error, finding.worst_error)
        if finding.fault:
            return finding
    bound = max(setting.error_bound for setting in [*others, design])
    return replace(finding, tuned=Tuned(len(others) + 1, 0, worst_error, bound, None))


def _can_hold(link: Link) -> bool:
    """An older bitstream never understands the request, and a newer one only misses it if a byte is lost."""
    for _ in range(ATTEMPTS):
        try:
            link.repeat(0)
        except Garbled:
            link.resynchronize()
        else:
            return True
    return False


def _play_runs(link: Link, design: Design, examination: Examination, progress: Progress) -> Finding:
    received = []
    for number, beats in enumerate(examination.beats, 1):
        progress(f"Playing run {number} of {len(examination.runs)} on the board")
        words = bus.to_words(beats, design.beats.input)
        outputs = _from_reset(link, partial(link.filter, words), progress)
        received.append(bus.from_words([output.word for output in outputs], design.beats.output))
        if [output.beat for output in outputs] != design.beats.kept_among(0, len(words)).tolist():
            return Finding(fault=f"its results do not come for {kept_samples_in_words(design)} alone")
        first_expired = design.horizon or len(words)
        if any(output.expired != (output.beat >= first_expired) for output in outputs):
            return examination.judge(received, "expired does not rise at the horizon")
    return examination.judge(received)


def _from_reset(link: Link, play: Callable[[], Outcome], progress: Progress) -> Outcome:
    """Reset the core and `play`, and start again if a byte is lost."""

    def reset_and_play() -> Outcome:
        link.reset()
        return play()

    return _retried(link, reset_and_play, progress)


def _retried(link: Link, play: Callable[[], Outcome], progress: Progress) -> Outcome:
    for _ in range(ATTEMPTS):
        try:
            return play()
        except Garbled:
            progress(LongStep("A byte was lost; playing the run again..."))
            link.resynchronize()
    raise ToolError(f"the link lost bytes, or the core gave no answer, {ATTEMPTS} times running; check the cable")
