"""Kaczorek's Metzler forms, with one state for each pole.

Each is a line of stages. With nodes d[0], d[1], ... on its diagonal, in the order of the line, the input weights are
the numerator's coefficients in the Newton basis 1, (s - d[0]), (s - d[0])(s - d[1]), ..., and the feedback from the
last stage is minus the denominator's.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq_poly

from posreal.base.arrays import Floats
from posreal.base.exact import rational, to_float
from posreal.systems.transfer import PRECISION, Transfer, newton_coefficients

from ...analysis.continuous.coordinates import cascade
from ...network import Network
from ..constructions.stages import for_one_input, rate_starts, solved_rates, speeds
from ..problem import Declined, Problem

MAX_SEARCHED_ORDER = 40


@for_one_input
def metzler(problem: Problem) -> Iterator[Network]:
    order = len(problem.transfer.poles)
    if problem.min_order > order:
        raise Declined(f"its forms have {order} states, and at least {problem.min_order} are needed")
    network = found_form(problem, None)
    yield network.dual()
    if problem.transfer.shape == (1, 1):
        yield network


def found_form(problem: Problem, column: int | None) -> Network:
    """A form of the transposed filter with its diagonal chosen here: without feedback where real poles allow it."""
    transfer, order = problem.transfer, len(problem.transfer.poles)
    faults = []
    if all(mode.is_real for mode in transfer.modes):
        nodes = [mode.ball.real for mode in transfer.modes for _ in range(mode.multiplicity)]
        try:
            # With the slowest pole first: if that leaves a negative weight, so does every other order of the poles.
            return _form(problem, nodes, _line(order, column) if column else list(range(order)))
        except Declined as fault:
            faults.append(f"with the poles on the diagonal, {fault}")
    for free in _diagonals(problem) if order <= MAX_SEARCHED_ORDER else ():
        with suppress(Declined):
            return _form(problem, _completed(transfer, list(free)), _line(order, column or order))
    try:
        equal = -arb(transfer.denominator[order - 1]) / order
        return _form(problem, _completed(transfer, [equal] * (order - 1)), _line(order, column or order))
    except Declined as fault:
        faults.append(f"with equal entries, {fault}")
    raise Declined(f"no diagonal was found that meets its conditions ({faults[0]})")


def _diagonals(problem: Problem) -> Iterator[Floats]:
    """Nodes, but for the last, at which no Newton coefficient has the wrong sign."""
    transfer, form = problem.transfer, cascade(problem.transfer)
    order, unit = len(form.A), speeds(form)[1]
    line = fmpq_poly([rational(form.origin), rational(unit)])
    shifted = [poly(line) for poly in (-transfer.denominator, *transfer.numerators) if poly != 0]
    polys = np.array([[to_float(p[k] / abs(p[p.degree()])) for k in range(order, -1, -1)] for p in shifted])

    def violations(fastest_first: Floats) -> Floats:
        # Horner's scheme, beside the same with absolute values, which gives the size of the terms.
        nodes = -fastest_first[:, ::-1] / unit
        values = np.tile(np.array([polys, abs(polys)])[:, None], (1, len(nodes), 1, 1))
        for k in range(order - 1):
            node = np.array([nodes[:, k], -nodes[:, k]])[:, :, None]
            for j in range(1, order + 1 - k):
                values[..., j] += node * values[..., j - 1]
        return np.asarray(np.minimum(values[0] / (values[1] + 1e-300), 0)[:, :, 2:].reshape(len(nodes), -1))

    for rates in solved_rates(violations, rate_starts(form, order - 1, violations, problem.effort)):
        yield form.origin - rates[::-1]


def given_form(problem: Problem, free: Sequence[Any], column: int) -> Network:
    """The form of the transposed filter with these diagonal entries. The one left out follows from the trace."""
    order = len(free) + 1
    with ctx.workprec(PRECISION):
        diagonal = _completed(problem.transfer, [arb(entry) for entry in free])
    if order == 3:  # theorem 4.1 puts the dependent entry first, and the others put it last
        diagonal = diagonal[-1:] + diagonal[:-1]
    line = _line(order, column)
    return _form(problem, [diagonal[state] for state in line], line)


def _completed(transfer: Transfer, nodes: list[Any]) -> list[Any]:
    with ctx.workprec(PRECISION):
        balls = [arb(node) for node in nodes]
        return [*balls, -arb(transfer.denominator[len(nodes)]) - sum(balls)]


def _line(order: int, column: int) -> list[int]:
    """The states in the order in which they feed one another, as the paper numbers them."""
    others = [state for state in range(order) if state != column - 1]
    return [*(others if column == 1 or (order, column) == (3, 2) else others[::-1]), column - 1]


def _form(problem: Problem, nodes: list[Any], line: list[int]) -> Network:
    transfer, order = problem.transfer, len(nodes)
    size = abs(transfer.poles).max()
    # The paper's links are 1. Far from its unit of time, their powers would span too many decades.
    link = 1.0 if 0.01 <= size <= 100 or not size else 10.0 ** round(np.log10(size))
    A, B = np.zeros((order, order)), np.zeros((order, len(transfer.numerators)))
    A[line, line] = [float(node) for node in nodes]
    A[line[1:], line[:-1]] = link
    A[line[:-1], line[-1]] = -_newton(transfer.denominator, nodes, link)[:-1]
    B[line] = np.transpose([_newton(numerator, nodes, link) for numerator in transfer.numerators])
    if (direct := transfer.polynomial_part().min()) < 0:
        raise Declined(f"the direct term D is negative ({direct:.6g})")
    diagonal = np.diag(np.diag(A))
    exact = Network(A, B, np.eye(order)[line[-1:]], transfer.polynomial_part()[0].T)
    network = replace(exact, A=np.maximum(A - diagonal, 0) + diagonal, B=np.maximum(B, 0))
    if min((A - diagonal).min(), B.min()) < 0 and not problem.fits(network.dual()):
        name, matrix = ("A", A - diagonal) if (A - diagonal).min() < -1e-9 * abs(A).max() or B.min() >= 0 else ("B", B)
        row, place = np.unravel_index(matrix.argmin(), matrix.shape)
        role = "feedback" if name == "A" else "input weight"
        raise Declined(f"the {role} {name}[{row}][{place}] is negative ({matrix.min():.6g})")
    return network


def _newton(poly: Any, nodes: list[Any], link: float) -> Floats:
    """The first coefficients in the Newton basis, each divided by the links from its stage to the last."""
    with ctx.workprec(PRECISION):
        values = [c / arb(link) ** (len(nodes) - 1 - k) for k, c in enumerate(newton_coefficients(poly, nodes))]
    return np.array([0.0 if value.contains(0) else float(value) for value in values])
