"""Compare what a core gave with the exact response of the user's filter, and with the bit-exact model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import CheckError
from posreal.datapath.design import Design
from posreal.datapath.reference import Reference
from posreal.datapath.stimuli import Run, runs_for
from posreal.files.build_folder import Folder, Result
from posreal.report.publish import record

# The reference is exact but for the tail that it leaves out, which is below this many LSB.
REFERENCE_ERROR = 2.0**-14


@dataclass(frozen=True)
class Comparison:
    """Of one block of output codes. If there is a `fault`, `row` is the first bad sample."""

    worst_error: float
    fault: str | None = None
    row: int = 0


@dataclass(frozen=True)
class Finding:
    """Of a whole check."""

    samples: int
    worst_error: float
    fault: str | None


def compare(design: Design, reference: Reference, samples: Array, expected: Array, codes: Array) -> Comparison:
    """The core's `codes` must be the model's `expected` ones and, up to any horizon, within the error bound.

    `samples` are the inputs that gave them, and may start with earlier history.
    """
    promised = codes[: design.horizon]
    history_length = len(samples) - len(codes)
    errors = reference.errors(samples, promised, history_length)
    worst_error = float(abs(errors).max(initial=0))
    bad = codes != expected
    bad[: len(promised)] |= abs(errors) > design.error_bound + REFERENCE_ERROR
    if not bad.any():
        return Comparison(worst_error)
    row, lane = np.argwhere(bad)[0]
    fault = f"output {lane} is {codes[row, lane]}, the bit-exact model gives {expected[row, lane]}"
    if row < len(promised):
        exact = codes[row, lane] - errors[row, lane]
        fault += f" and the exact filter {exact:.3f} (bound {design.error_bound:g})"
    return Comparison(worst_error, fault, int(row))


class Examination:
    """The runs that a design is put through, whether in a simulator or on a board."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self.reference = Reference(design)
        self.runs: list[Run] = runs_for(design, self.reference)
        self.expected = [design.simulate(run.samples) for run in self.runs]

    def judge(self, received: Sequence[Array], handshake_fault: str | None = None) -> Finding:
        """`received` has the output codes of each run. It stops early at a `handshake_fault`, or a wrong code."""
        worst_error = 0.0
        count = 0
        for run, expected, codes in zip(self.runs, self.expected, received, strict=False):
            length = len(codes)
            comparison = compare(self._design, self.reference, run.samples[:length], expected[:length], codes)
            worst_error = max(worst_error, comparison.worst_error)
            count += length
            if comparison.fault:
                place = run.locate(comparison.row)
                return Finding(count, worst_error, f"first bad sample is {place}: {comparison.fault}")
            must_end_in_zero = run.ends_in_zero and length == len(expected)
            if must_end_in_zero and codes[-1].any():
                return Finding(count, worst_error, f"after a long silence the output is {codes[-1].tolist()}, not 0")

        fault = handshake_fault
        expected_count = sum(len(codes) for codes in self.expected)
        if handshake_fault and received:
            last_run = self.runs[len(received) - 1]
            fault = f"at {last_run.locate(len(received[-1]))}: {handshake_fault}"
        elif not handshake_fault and count != expected_count:
            fault = f"only {count} of {expected_count} output beats came"
        return Finding(count, worst_error, fault)

    @property
    def omission(self) -> str | None:
        """What the runs are too short to show."""
        design = self._design
        if design.horizon:
            if len(self.runs[0].samples) <= design.horizon:
                return "the horizon is too far to be reached"
            return None
        promises_zero = design.error_bound < 1
        if promises_zero and not any(run.ends_in_zero for run in self.runs):
            return "the filter is too slow for the silence to be followed down to 0"
        return None


def conclude(folder: Folder, check: str, where: str, finding: Finding, omission: str | None = None) -> Result:
    """Record a finding as the result of `check`, and raise it if it is a fault. `where` says what the core ran on."""
    bound = folder.design.error_bound
    figures = {"samples": finding.samples, "worst_error": round(finding.worst_error, 4), "error_bound": bound}
    if finding.fault:
        message = f"{where}: {finding.fault}"
        record(folder, Result(check, "failed", message, figures))
        raise CheckError(message)
    summary = (
        f"{where}: {finding.samples:,} samples match the model bit for bit; "
        f"worst error {finding.worst_error:.3f} LSB, bound {bound:g}"
    )
    if omission:
        summary += f"; {omission}"
    return record(folder, Result(check, "passed", summary, figures))
