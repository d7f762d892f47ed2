"""A state space in exact rationals, and the start of its response to finite sequences, in FLINT's balls."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, arb_poly, fmpq, fmpq_mat, fmpq_poly

from posreal.systems.transfer import Ratio

# What enters some columns of B and D, each as a polynomial in z^-1.
Drive = Mapping[int, fmpq_poly]


class Start(NamedTuple):
    """A response until its drive has ended, and the states from which the rest follows."""

    samples: list[arb_poly]  # [output], by powers of z^-1
    states: arb_mat  # [state][phase]


@dataclass(frozen=True, eq=False)
class ExactSpace:
    """x' = A x + B u and y = C x + D u."""

    A: fmpq_mat
    B: fmpq_mat
    C: fmpq_mat
    D: fmpq_mat

    @classmethod
    def of_rows(cls, rows: Sequence[Mapping[int, fmpq]], order: int, inputs: int) -> ExactSpace:
        """From the weight of each column in each row of [[A, B], [C, D]]."""

        def part(some_rows: Sequence[Mapping[int, fmpq]], columns: range) -> fmpq_mat:
            return fmpq_mat(len(some_rows), len(columns), [row.get(k, 0) for row in some_rows for k in columns])

        states = range(order)
        others = range(order, order + inputs)
        upper, lower = rows[:order], rows[order:]
        return cls(part(upper, states), part(upper, others), part(lower, states), part(lower, others))

    def in_balls(self) -> BallSpace:
        """At the working precision."""
        return BallSpace(arb_mat(self.A), arb_mat(self.B), arb_mat(self.C), arb_mat(self.D))


@dataclass(frozen=True, eq=False)
class BallSpace:
    A: arb_mat
    B: arb_mat
    C: arb_mat
    D: arb_mat

    @property
    def order(self) -> int:
        return int(self.A.nrows())

    def start(self, drive: Drive, steps: int, block: int = 1) -> Start:
        """For a drive of up to `steps` times `block` samples, if the states step once in `block` samples.

        Each of the `block` phases of the drive then has a response, and so states, of its own.
        """
        length = steps * block
        samples = [arb_poly() for _ in range(self.C.nrows())]
        states = arb_mat(self.order, block)
        for column, polynomial in drive.items():
            values = arb_poly(polynomial)
            for output in range(len(samples)):
                samples[output] += values * self.D[output, column]
            entrance = [self.B[row, column] for row in range(self.order)]
            if all(weight.is_zero() for weight in entrance):
                continue

            reached = orbit(self.A, entrance, steps).transpose()
            for output, impulse in enumerate((self.C * reached).tolist()):
                spaced = [arb(0)] * length
                spaced[block::block] = impulse[:-1]
                samples[output] += (arb_poly(spaced) * values).truncate(length)

            # What entered first has been through the most steps.
            entered = np.zeros(length, object)
            entered[: len(values)] = values.coeffs()
            last_first = entered.reshape(steps, block)[::-1]
            states += reached * arb_mat(steps, block, last_first.ravel().tolist())
        return Start(samples, states)


def orbit(A: arb_mat, x: list[arb], count: int) -> arb_mat:
    """The rows x', (A x)', (A^2 x)', ... Doubling keeps the balls narrow, which step after step would not."""
    order = A.nrows()
    entries = list(x)
    rows = 1
    power = A.transpose()
    while rows < count:
        more = min(rows, count - rows)
        entries += (arb_mat(more, order, entries[: more * order]) * power).entries()
        rows += more
        power *= power
    return arb_mat(count, order, entries)


def poles_and_drive(ratio: Ratio) -> tuple[ExactSpace, fmpq_poly]:
    """A proper ratio as its numerator in z^-1, which drives z^n / den(z) for the n poles that are not 0.

    That is a companion form in z - 1. In z itself the powers of A would be huge, and cancel.
    """
    den = ratio.den.right_shift(ratio.delay)
    order = den.degree()
    z = fmpq_poly([1, 1])
    feedback = den(z)
    taps = z**order - feedback

    A = fmpq_mat(order, order)
    B = fmpq_mat(order, 1)
    for k in range(order):
        A[k, k] = 1
        A[order - 1, k] -= feedback[k]
    for k in range(order - 1):
        A[k, k + 1] = 1
    if order:
        B[order - 1, 0] = 1
    C = fmpq_mat(1, order, [taps[k] for k in range(order)])
    drive = fmpq_poly([ratio.num[ratio.degree - lag] for lag in range(ratio.degree + 1)])
    return ExactSpace(A, B, C, fmpq_mat([[1]])), drive
