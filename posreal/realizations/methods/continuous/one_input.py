"""Lets a continuous method that is written for one input serve one output as well."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import replace

from ...analysis.continuous.existence import settled
from ...network import Network
from ..problem import Declined, Method, Problem


def for_one_input(method: Method) -> Method:
    """Give `method` a filter with poles, one input and no rounding noise. Several inputs go through the dual."""

    @functools.wraps(method)
    def for_one_input_or_output(problem: Problem) -> Iterator[Network]:
        transfer = settled(problem.transfer, problem.tolerance)
        outputs, inputs = transfer.shape
        if inputs > 1 and outputs > 1:
            raise Declined("the filter has both several inputs and several outputs")
        if not transfer.modes:
            raise Declined("the filter has no poles")
        if transfer.polynomial_part().min() < 0:
            raise Declined("the direct term is negative")

        if problem.min_order <= len(problem.transfer.poles):
            # The bound may count poles that were rounding noise.
            problem = replace(problem, min_order=min(problem.min_order, len(transfer.poles)))
        if inputs == 1:
            yield from method(replace(problem, transfer=transfer))
        else:
            for network in method(replace(problem, transfer=transfer.transposed())):
                yield network.dual()

    return for_one_input_or_output
