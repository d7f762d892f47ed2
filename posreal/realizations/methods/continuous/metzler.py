"""Kaczorek's Metzler forms, with one state for each pole.

The forms are built as the paper prints them, with the numerator in B. So they realize the transpose of a filter
with one input. A "node" is an entry of the diagonal, and `column` counts from 1, as in the paper.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq_poly

from posreal.base.arrays import Floats
from posreal.base.exact import rational, to_float
from posreal.base.tolerances import TIE, TINY
from posreal.systems.transfer import PRECISION, Transfer, newton_coefficients

from ...analysis.continuous.coordinates import cascade
from ...network import Network
from ..constructions.rate_search import rate_starts, solved_rates
from ..constructions.stages import rate_range
from ..problem import Cause, Declined, Problem
from .one_input import for_one_input

MAX_SEARCHED_ORDER = 40
# The links are 1, as in the paper, while the fastest pole is in this range. Beyond, their powers span too many decades.
UNIT_LINK_RANGE = (0.01, 100)


@for_one_input
def metzler(problem: Problem) -> Iterator[Network]:
    """Realize a filter of degree n as a line of n stages, whose last stage feeds back to the others.

    Let d[0], ..., d[n - 1] be the diagonal of A, in the order of the line. It must sum to the sum of the poles. Write
    the denominator, and the numerator of the strictly proper part, in the Newton basis

        1,  (s - d[0]),  (s - d[0]) (s - d[1]),  ...

    The numerator's coefficient k is the weight of the input into stage k, and minus the denominator's is the feedback
    into it. The output is the last stage. The form is positive if all these are nonnegative. With real poles as the
    diagonal there is no feedback. Otherwise n - 1 entries are free, and are searched.

    Source: Kaczorek, "Positive stable realizations of continuous-time linear systems", theorems 3.1 to 3.4 for real
    poles and 4.1 to 4.3 for complex ones. The entries are derived from the Newton basis, since some of the printed
    formulas are wrong. The search for the diagonal is posreal's own.
    """
    order = len(problem.transfer.poles)
    if problem.min_order > order:
        raise Declined(f"its forms have {order} states, and at least {problem.min_order} are needed", Cause.ORDER)
    network = found_form(problem, None)
    yield network.dual()
    if problem.transfer.shape == (1, 1):
        yield network


def found_form(problem: Problem, column: int | None) -> Network:
    """A form with its diagonal chosen here: without feedback where real poles allow it.

    `column` is the column of A that holds the feedback, by default the last.
    """
    transfer = problem.transfer
    order = len(transfer.poles)
    line = _line(order, column or order)
    faults = []

    if all(mode.is_real for mode in transfer.modes):
        # With the slowest pole first: if that leaves a negative weight, so does every other order of the poles.
        poles = [mode.ball.real for mode in transfer.modes for _ in range(mode.multiplicity)]
        try:
            return _positive_form(problem, poles, line if column else list(range(order)))
        except Declined as fault:
            faults.append(f"with the poles on the diagonal, {fault}")

    if order <= MAX_SEARCHED_ORDER:
        for free_nodes in _searched_nodes(problem):
            with suppress(Declined):
                return _positive_form(problem, _with_last_node(transfer, list(free_nodes)), line)

    mean_pole = -arb(transfer.denominator[order - 1]) / order
    try:
        return _positive_form(problem, _with_last_node(transfer, [mean_pole] * (order - 1)), line)
    except Declined as fault:
        faults.append(f"with equal entries, {fault}")
    raise Declined(f"no diagonal was found that meets its conditions ({faults[0]})")


def given_form(problem: Problem, free: Sequence[Any], column: int) -> Network:
    """The form with these diagonal entries, and its feedback in this column. The entry left out follows from them."""
    order = len(free) + 1
    diagonal = _with_last_node(problem.transfer, free)
    if order == 3:
        # Theorem 4.1 puts the dependent entry first, and the others put it last.
        diagonal = diagonal[-1:] + diagonal[:-1]
    line = _line(order, column)
    return _positive_form(problem, [diagonal[state] for state in line], line)


def _with_last_node(transfer: Transfer, free_nodes: Sequence[Any]) -> list[Any]:
    """All the nodes, as FLINT balls. The last makes up the trace of A."""
    with ctx.workprec(PRECISION):
        nodes = [arb(node) for node in free_nodes]
        trace = -arb(transfer.denominator[len(nodes)])
        return [*nodes, trace - sum(nodes)]


def _line(order: int, column: int) -> list[int]:
    """The states in the order in which they feed one another, as the paper numbers them."""
    last = column - 1
    others = [state for state in range(order) if state != last]
    runs_upward = column == 1 or (order, column) == (3, 2)
    if not runs_upward:
        others.reverse()
    return [*others, last]


def _searched_nodes(problem: Problem) -> Iterator[Floats]:
    """Nodes, but for the last, at which no Newton coefficient has the wrong sign."""
    transfer = problem.transfer
    form = cascade(transfer)
    order = len(form.A)
    _, unit = rate_range(form)

    # Each polynomial in w, where s = origin + unit * w, with its highest power first and a leading coefficient of +-1.
    substitution = fmpq_poly([rational(form.origin), rational(unit)])
    rows = []
    for polynomial in (-transfer.denominator, *transfer.numerators):
        if polynomial != 0:
            in_w = polynomial(substitution)
            leading = abs(in_w[in_w.degree()])
            rows.append([to_float(in_w[power] / leading) for power in range(order, -1, -1)])

    violations = partial(_negative_coefficients, np.array(rows), unit)
    starts = rate_starts(form, order - 1, violations, problem.effort)
    for fastest_first in solved_rates(violations, starts):
        yield form.origin - fastest_first[::-1]


def _negative_coefficients(polynomials: Floats, unit: float, fastest_first: Floats) -> Floats:
    """[trial][condition]: the negative part of each Newton coefficient, as a part of the size of its terms."""
    nodes = -fastest_first[:, ::-1] / unit
    coefficients = _newton_in_doubles(polynomials, nodes)
    term_sizes = _newton_in_doubles(abs(polynomials), -nodes)
    negative_parts = np.minimum(coefficients / (term_sizes + TINY), 0)
    # The two highest coefficients are no conditions: the search does not move the numerators', and the last node
    # takes up the denominator's.
    return np.asarray(negative_parts[:, :, 2:].reshape(len(nodes), -1))


def _newton_in_doubles(polynomials: Floats, nodes: Floats) -> Floats:
    """[trial][polynomial][coefficient, the highest first], by Horner's scheme at the nodes [trial][node]."""
    trials, count = nodes.shape
    values = np.tile(polynomials, (trials, 1, 1))
    for k in range(count):
        node = nodes[:, k, None]
        for j in range(1, polynomials.shape[1] - k):
            values[..., j] += node * values[..., j - 1]
    return values


def _positive_form(problem: Problem, nodes: list[Any], line: list[int]) -> Network:
    """The form with these nodes along this line. Raises `Declined` if an entry is negative by more than rounding."""
    transfer = problem.transfer
    direct = transfer.polynomial_part()
    if direct.min() < 0:
        raise Declined(f"the direct term D is negative ({direct.min():.6g})")

    order = len(nodes)
    link = _link(transfer)
    diagonal = np.zeros((order, order))
    diagonal[line, line] = [float(node) for node in nodes]
    off_diagonal = np.zeros((order, order))
    off_diagonal[line[1:], line[:-1]] = link
    off_diagonal[line[:-1], line[-1]] = -_newton_weights(transfer.denominator, nodes, link)[:-1]
    B = np.zeros((order, len(transfer.numerators)))
    B[line] = np.transpose([_newton_weights(numerator, nodes, link) for numerator in transfer.numerators])
    C = np.eye(1, order, line[-1])

    network = Network(diagonal + np.maximum(off_diagonal, 0), np.maximum(B, 0), C, direct[0].T)
    has_negative_entry = off_diagonal.min() < 0 or B.min() < 0
    if has_negative_entry and not problem.fits(network.dual()):
        raise Declined(_negative_entry(diagonal, off_diagonal, B))
    return network


def _link(transfer: Transfer) -> float:
    """The entry by which each stage feeds the next: 1, or the power of ten nearest to the fastest pole."""
    fastest = abs(transfer.poles).max()
    low, high = UNIT_LINK_RANGE
    if fastest == 0 or low <= fastest <= high:
        return 1.0
    return float(10.0 ** round(np.log10(fastest)))


def _newton_weights(polynomial: Any, nodes: list[Any], link: float) -> Floats:
    """The first coefficients in the Newton basis, each divided by the links from its stage to the last."""
    weights = []
    with ctx.workprec(PRECISION):
        for stage, coefficient in enumerate(newton_coefficients(polynomial, nodes)):
            weight = coefficient / arb(link) ** (len(nodes) - 1 - stage)
            weights.append(0.0 if weight.contains(0) else float(weight))
    return np.array(weights)


def _negative_entry(diagonal: Floats, off_diagonal: Floats, B: Floats) -> str:
    """The entry to blame, in words: the lowest of A, unless that is only rounding and B has a negative one."""
    feedback_is_negative = off_diagonal.min() < -TIE * abs(diagonal + off_diagonal).max()
    if feedback_is_negative or B.min() >= 0:
        name = "the feedback A"
        matrix = off_diagonal
    else:
        name = "the input weight B"
        matrix = B
    row, column = np.unravel_index(matrix.argmin(), matrix.shape)
    return f"{name}[{row}][{column}] is negative ({matrix.min():.6g})"
