"""Kaczorek's Metzler realizations, with the user's choice of form and diagonal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from posreal.base.errors import InputError, NotFoundError
from posreal.base.exact import number, rational
from posreal.base.matrices import is_list
from posreal.systems.other_libraries import as_system
from posreal.systems.transfer.merge import merge_poles

from .analysis.continuous.bounds import continuous_lower_bound
from .analysis.continuous.existence import settled
from .methods.continuous.metzler import found_form, given_form
from .methods.problem import Declined, Problem
from .realization import TOLERANCE, Realization


def metzler_realization(
    system: Any,
    diagonal: Sequence[Any] | None = None,
    *,
    variant: int | None = None,
    dual: bool = False,
    tolerance: float = TOLERANCE,
) -> Realization:
    """A positive realization of a continuous filter of degree n with n states, in one of Kaczorek's forms.

    `diagonal` holds the n - 1 free rates p1, p2, ..., which stand negated on the diagonal of A. The remaining entry
    follows from the trace; it is the last one, except for n = 3, where it is the first. Without `diagonal` the rates
    are found. `variant` is the column of A, from 1 to n, that holds the feedback; by default the last. With neither,
    real poles give the bidiagonal form. `dual` transposes the result.

    Raises `NotFoundError`, naming the entry that would be negative, if the form does not fit the filter.

    >>> from posreal import System
    >>> metzler_realization(System(num=[2, 12, 26], den=[1, 5, 6], domain="s"), [2.5]).A.tolist()
    [[-2.5, 0.25], [1.0, -2.5]]
    """
    system = as_system(system)
    if system.domain != "s" or system.shape != (1, 1) or system.advance:
        raise InputError("the Metzler forms need a proper continuous filter with one input and one output")
    transfer = settled(merge_poles(system.transfer, tolerance), tolerance)
    order = len(transfer.poles)
    if not order:
        raise InputError("the filter has no poles, so there is no matrix A to choose")
    if variant is not None and (type(variant) is not int or not 1 <= variant <= order):
        raise InputError(f"variant is the column that holds the feedback, from 1 to {order}, not {variant!r:.40}")
    free = None if diagonal is None else _free_entries(diagonal, order, system.stable)
    problem = Problem(transfer, tolerance)
    try:
        network = found_form(problem, variant) if free is None else given_form(problem, free, variant or order)
    except Declined as fault:
        raise NotFoundError(
            f"this Metzler form does not fit: {fault}. Another diagonal or method may still give a realization"
        ) from None
    # The paper's bidiagonal form has its weights in C, and its forms with feedback have them in B.
    is_bidiagonal = diagonal is None and variant is None and not np.triu(network.A.toarray(), 1).any()
    lower_bound = min(order, continuous_lower_bound(transfer, tolerance)[0])
    return Realization(
        system, network.dual() if dual != is_bidiagonal else network, "metzler", lower_bound, tolerance=tolerance
    )


def _free_entries(rates: Sequence[Any], order: int, stable: bool) -> list[Any]:
    if not is_list(rates):
        raise InputError(f"diagonal must be a list of {order - 1} rates, not {rates!r:.40}")
    if len(rates) != order - 1:
        raise InputError(f"a filter of degree {order} has {order - 1} free diagonal entries, not {len(rates)}")
    exact = [number(rate, f"diagonal[{k}]") for k, rate in enumerate(rates)]
    if stable and any(rate <= 0 for rate in exact):
        raise InputError("give the diagonal as positive rates: 3 stands for an entry of -3")
    return [-rational(rate) for rate in exact]
