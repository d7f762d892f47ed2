"""Compare what a core gave with the exact response of the user's filter, and with the bit-exact model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import CheckError
from posreal.datapath.claims import check_claims
from posreal.datapath.design import Design
from posreal.datapath.reference import Reference
from posreal.datapath.stimuli import MAX_HORIZON_SAMPLES, Run
from posreal.files.build_folder import Folder, Result
from posreal.report.publish import record

from .finding import Finding

# The reference is exact but for the tail that it leaves out, which is below this many LSB.
REFERENCE_ERROR = 2.0**-14


@dataclass(frozen=True)
class Comparison:
    """Of one block of output codes. If there is a fault, `row` is the first bad result of its channel."""

    finding: Finding
    row: int = 0

    def placed(self, place: str) -> Finding:
        """The finding, with a fault that names its sample as `place`."""
        if self.finding.fault is None:
            return self.finding
        return replace(self.finding, fault=f"first bad sample is {place}: {self.finding.fault}")


def compare(
    design: Design, reference: Reference, samples: Array, expected: Array, codes: Array, first: int = 0
) -> Comparison:
    """The core's `codes` must be the model's `expected` ones and, up to any horizon, within the error bound.

    `samples` are the inputs that gave them, as [sample][channel][input], and the first code answers samples[first].
    The codes are [result][output], in which the channels take turns.
    """
    channels = design.channels
    promised = codes[: design.horizon]
    errors = np.zeros(promised.shape)
    for channel in range(channels):
        errors[channel::channels] = reference.errors(samples[:, channel], promised[channel::channels], first)
    finding = Finding.of(promised, errors)
    bad = codes != expected
    bad[: len(promised)] |= abs(errors) > design.error_bound + REFERENCE_ERROR
    if not bad.any():
        return Comparison(finding)
    row, lane = np.argwhere(bad)[0]
    output = f"output {lane} of channel {row % channels}" if channels > 1 else f"output {lane}"
    fault = f"{output} is {codes[row, lane]}, the bit-exact model gives {expected[row, lane]}"
    if row < len(promised):
        exact = codes[row, lane] - errors[row, lane]
        fault += f" and the exact filter {exact:.3f} (bound {design.error_bound:g})"
    return Comparison(replace(finding, fault=fault), int(row) // channels)


class Examination:
    """The runs that a design is put through, whether in a simulator or on a board."""

    def __init__(self, design: Design, reference: Reference, runs: Sequence[Run]) -> None:
        self._design = design
        self._reference = reference
        self.runs = runs
        # From the last channel down, each run is played on another.
        self._samples = [run.on_channels(design, ~number % design.channels) for number, run in enumerate(runs)]
        # These two are [run][beat][lane].
        self.beats = [samples.reshape(-1, design.beats.input.lanes) for samples in self._samples]
        self.expected = [design.answers(beats) for beats in self.beats]

    def judge(self, received: Sequence[Array], handshake_fault: str | None = None) -> Finding:
        """`received` has the output beats of each run. It stops early at a `handshake_fault`, or a wrong code."""
        finding = Finding()
        for number, beats in enumerate(received):
            finding = finding.joined(self._judge_run(number, beats[: len(self.expected[number])]))
            if finding.fault:
                return finding

        fault = handshake_fault
        counts = [len(codes) for codes in received]
        expected_counts = [len(codes) for codes in self.expected]
        if handshake_fault and received:
            last_run = self.runs[len(received) - 1]
            frame = self._design.beats.beat_of(counts[-1]) // self._design.channels
            fault = f"at {last_run.locate(frame * self._design.samples_per_clock)}: {handshake_fault}"
        elif not handshake_fault and counts != expected_counts:
            fault = f"{sum(counts)} output beats came, where {sum(expected_counts)} were due"
        return replace(finding, fault=fault)

    def _judge_run(self, number: int, beats: Array) -> Finding:
        design = self._design
        run = self.runs[number]
        codes, expected = (lanes.reshape(-1, design.output.lanes) for lanes in (beats, self.expected[number]))
        samples = self._samples[number][: math.ceil(len(codes) / design.channels) * design.decimate]
        comparison = compare(design, self._reference, samples, expected[: len(codes)], codes)
        finding = comparison.placed(run.locate(comparison.row * design.decimate))
        finding = replace(finding, samples=len(samples) * design.channels)
        if finding.fault or not run.ends_in_zero or len(codes) < len(expected):
            return finding
        for last in codes[-design.channels :]:
            if last.any():
                return replace(finding, fault=f"after a long silence the output is {last.tolist()}, not 0")
        return replace(finding, reached_zero=True)


def omission_of(design: Design, finding: Finding) -> str | None:
    """What the runs of an `Examination`, and all that followed them, were too short to show."""
    if design.horizon:
        return "the horizon is too far to be reached" if design.horizon > MAX_HORIZON_SAMPLES else None
    if design.error_bound < 1 and not finding.reached_zero:
        return "a silence could not be followed down to 0"
    return None


def checked_reference(folder: Folder, check: str) -> Reference:
    """The exact filter, once the design's own claims have been derived again. If they fail, so does `check`."""
    reference = Reference(folder.design)
    try:
        check_claims(folder.design)
        reference.cross_check()
    except CheckError as fault:
        record(folder, Result(check, "failed", str(fault)))
        raise
    return reference


def conclude(folder: Folder, check: str, where: str, finding: Finding, omission: str | None = None) -> Result:
    """Record a finding as the result of `check`, and raise it if it is a fault. `where` says what the core ran on."""
    design = folder.design
    figures = finding.figures(design)
    if finding.fault:
        message = f"{where}: {finding.fault}"
        record(folder, Result(check, "failed", message, figures))
        raise CheckError(message)
    clauses = finding.in_words(design)
    if omission:
        clauses.append(omission)
    return record(folder, Result(check, "passed", f"{where}: {'; '.join(clauses)}", figures))
