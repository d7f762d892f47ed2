"""Compare what a core gave with the exact response of the user's filter, and with the bit-exact model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import CheckError
from posreal.datapath.design import Design
from posreal.datapath.stimuli import Reference, Run, runs_for
from posreal.files.build_folder import Folder, Result
from posreal.report.publish import record


@dataclass(frozen=True)
class Finding:
    samples: int
    worst_error: float
    fault: str | None


def compare(
    design: Design, reference: Reference, samples: Array, expected: Array, codes: Array
) -> tuple[float, int, str | None]:
    """The worst error, and the first bad one of `codes` with its fault. `samples` may start with earlier history."""
    covered = codes[: design.horizon]
    errors = reference.errors(samples[: len(samples) - len(codes) + len(covered)], covered)
    # The reference is exact but for the tail that it leaves out, which is below this.
    beyond = np.zeros(codes.shape, bool)
    beyond[: len(covered)] = abs(errors) > design.error_bound + 2.0**-14
    worst = float(abs(errors).max(initial=0))
    for row, lane in np.argwhere(beyond | (codes != expected))[:1]:
        fault = f"output {lane} is {codes[row, lane]}, the bit-exact model gives {expected[row, lane]}"
        if row < len(covered):
            fault += f" and the exact filter {codes[row, lane] - errors[row, lane]:.3f} (bound {design.error_bound:g})"
        return worst, int(row), fault
    return worst, 0, None


class Examination:
    """The runs that a design is put through, whether in a simulator or on a board."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self.reference = Reference(design)
        self.runs: list[Run] = runs_for(design, self.reference)
        self.expected = [design.simulate(run.samples) for run in self.runs]

    def judge(self, received: Sequence[Array], fault: str | None = None) -> Finding:
        """`received` stops early if there is a `fault` in the handshake, or a wrong code."""
        worst, count = 0.0, 0
        for run, expected, codes in zip(self.runs, self.expected, received, strict=False):
            error, row, wrong = compare(
                self._design, self.reference, run.samples[: len(codes)], expected[: len(codes)], codes
            )
            worst, count = max(worst, error), count + len(codes)
            if wrong:
                return Finding(count, worst, f"first bad sample is {run.locate(row)}: {wrong}")
            if run.ends_in_zero and len(codes) == len(expected) and codes[-1].any():
                return Finding(count, worst, f"after a long silence the output is {codes[-1].tolist()}, not 0")
        if fault and received:
            fault = f"at {self.runs[len(received) - 1].locate(len(received[-1]))}: {fault}"
        if not fault and count != sum(map(len, self.expected)):
            fault = f"only {count} of {sum(map(len, self.expected))} output beats came"
        return Finding(count, worst, fault)

    @property
    def omission(self) -> str:
        """What the runs are too short to show."""
        if self._design.horizon:
            return "" if len(self.runs[0].samples) > self._design.horizon else "; the horizon is too far to be reached"
        reached = any(run.ends_in_zero for run in self.runs) or self._design.error_bound >= 1
        return "" if reached else "; the filter is too slow for the silence to be followed down to 0"


def conclude(folder: Folder, check: str, where: str, finding: Finding, remark: str = "") -> Result:
    """Record a finding, and raise it if it is a fault."""
    bound = folder.design.error_bound
    figures = {"samples": finding.samples, "worst_error": round(finding.worst_error, 4), "error_bound": bound}
    if finding.fault:
        record(folder, Result(check, "failed", f"{where}: {finding.fault}", figures))
        raise CheckError(f"{where}: {finding.fault}")
    summary = f"{where}: {finding.samples:,} samples match the model bit for bit; "
    summary += f"worst error {finding.worst_error:.3f} LSB, bound {bound:g}{remark}"
    return record(folder, Result(check, "passed", summary, figures))
