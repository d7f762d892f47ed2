"""Compare what a core gave with the exact response of the user's filter, and with the bit-exact model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import CheckError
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
    """Of one block of output codes. If there is a fault, `row` is the first bad result."""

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

    `samples` are the inputs that gave them, and the first code answers samples[first].
    """
    promised = codes[: design.horizon]
    errors = reference.errors(samples, promised, first)
    finding = Finding.of(promised, errors)
    bad = codes != expected
    bad[: len(promised)] |= abs(errors) > design.error_bound + REFERENCE_ERROR
    if not bad.any():
        return Comparison(finding)
    row, lane = np.argwhere(bad)[0]
    fault = f"output {lane} is {codes[row, lane]}, the bit-exact model gives {expected[row, lane]}"
    if row < len(promised):
        exact = codes[row, lane] - errors[row, lane]
        fault += f" and the exact filter {exact:.3f} (bound {design.error_bound:g})"
    return Comparison(replace(finding, fault=fault), int(row))


class Examination:
    """The runs that a design is put through, whether in a simulator or on a board."""

    def __init__(self, design: Design, reference: Reference, runs: Sequence[Run]) -> None:
        self._design = design
        self._reference = reference
        self.runs = runs
        self.expected = [design.simulate(run.samples) for run in self.runs]

    def judge(self, received: Sequence[Array], handshake_fault: str | None = None) -> Finding:
        """`received` has the output codes of each run. It stops early at a `handshake_fault`, or a wrong code."""
        finding = Finding()
        for run, expected, codes in zip(self.runs, self.expected, received, strict=False):
            finding = finding.joined(self._judge_run(run, expected, codes[: len(expected)]))
            if finding.fault:
                return finding

        fault = handshake_fault
        counts = [len(codes) for codes in received]
        expected_counts = [len(codes) for codes in self.expected]
        if handshake_fault and received:
            last_run = self.runs[len(received) - 1]
            fault = f"at {last_run.locate(counts[-1] * self._design.decimate)}: {handshake_fault}"
        elif not handshake_fault and counts != expected_counts:
            fault = f"{sum(counts)} output beats came, where {sum(expected_counts)} were due"
        return replace(finding, fault=fault)

    def _judge_run(self, run: Run, expected: Array, codes: Array) -> Finding:
        stride = self._design.decimate
        samples = run.samples[: len(codes) * stride]
        comparison = compare(self._design, self._reference, samples, expected[: len(codes)], codes)
        finding = replace(comparison.placed(run.locate(comparison.row * stride)), samples=len(samples))
        if finding.fault or not run.ends_in_zero or len(codes) < len(expected):
            return finding
        if codes[-1].any():
            return replace(finding, fault=f"after a long silence the output is {codes[-1].tolist()}, not 0")
        return replace(finding, reached_zero=True)


def omission_of(design: Design, finding: Finding) -> str | None:
    """What the runs of an `Examination`, and all that followed them, were too short to show."""
    if design.horizon:
        return "the horizon is too far to be reached" if design.horizon > MAX_HORIZON_SAMPLES else None
    if design.error_bound < 1 and not finding.reached_zero:
        return "a silence could not be followed down to 0"
    return None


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
