"""Kaczorek's Metzler realizations, with the user's choice of form and diagonal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from posreal.base.errors import InputError, NotFoundError
from posreal.base.exact import number, rational
from posreal.base.matrices import is_list
from posreal.base.tolerances import DEFAULT_TOLERANCE
from posreal.systems.other_libraries import as_system
from posreal.systems.transfer.merge import merge_poles

from .analysis.continuous.bounds import continuous_lower_bound
from .analysis.continuous.existence import settled
from .methods.continuous.metzler import found_form, given_form
from .methods.problem import Declined, Problem
from .realization import Realization


def metzler_realization(
    system: Any,
    diagonal: Sequence[Any] | None = None,
    *,
    variant: int | None = None,
    dual: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
) -> Realization:
    """A positive realization of a continuous filter of degree n with n states, in one of Kaczorek's forms.

    `diagonal` holds the n - 1 free rates p1, p2, ..., which stand negated on the diagonal of A. The remaining entry
    follows from the trace; it is the last one, except for n = 3, where it is the first. Without `diagonal` the rates
    are found. `variant` is the column of A, from 1 to n, that holds the feedback; by default the last. With neither,
    real poles give the bidiagonal form. `dual` transposes the result.

    The forms are from Kaczorek, "Positive Stable Realizations of Continuous-Time Linear Systems", sections 3 and 4.

    Raises `NotFoundError`, naming the entry that would be negative, if the form does not fit the filter.

    >>> from posreal import System, metzler_realization
    >>> metzler_realization(System(num=[2, 12, 26], den=[1, 5, 6], domain="s"), [2.5]).A.tolist()
    [[-2.5, 0.25], [1.0, -2.5]]
    """
    system = as_system(system)
    is_one_continuous_channel = system.domain == "s" and system.shape == (1, 1)
    if not is_one_continuous_channel or system.advance:
        raise InputError("the Metzler forms need a proper continuous filter with one input and one output")
    transfer = settled(merge_poles(system.transfer, tolerance), tolerance)
    order = len(transfer.poles)
    if order == 0:
        raise InputError("the filter has no poles, so there is no matrix A to choose")
    _check_variant(variant, order)

    problem = Problem(transfer, tolerance)
    try:
        if diagonal is None:
            network = found_form(problem, variant)
        else:
            network = given_form(problem, _free_entries(diagonal, order, system.stable), variant or order)
    except Declined as fault:
        raise NotFoundError(
            f"this Metzler form does not fit: {fault}. Another diagonal or method may still give a realization"
        ) from None

    # The paper's bidiagonal form has its weights in C, and its forms with feedback have them in B.
    is_free_choice = diagonal is None and variant is None
    has_feedback = np.triu(network.A.toarray(), 1).any()
    if is_free_choice and not has_feedback:
        network = network.dual()
    if dual:
        network = network.dual()
    lower_bound, _ = continuous_lower_bound(transfer, tolerance)
    return Realization(system, network, "metzler", min(order, lower_bound), tolerance=tolerance)


def _check_variant(variant: int | None, order: int) -> None:
    if variant is None:
        return
    if type(variant) is not int or not 1 <= variant <= order:
        raise InputError(f"variant is the column that holds the feedback, from 1 to {order}, not {variant!r:.40}")


def _free_entries(rates: Sequence[Any], order: int, stable: bool) -> list[Any]:
    """The entries of the diagonal that the user's rates stand for, as FLINT rationals."""
    if not is_list(rates):
        raise InputError(f"diagonal must be a list of {order - 1} rates, not {rates!r:.40}")
    if len(rates) != order - 1:
        raise InputError(f"a filter of degree {order} has {order - 1} free diagonal entries, not {len(rates)}")
    exact = [number(rate, f"diagonal[{k}]") for k, rate in enumerate(rates)]
    if stable and any(rate <= 0 for rate in exact):
        raise InputError("give the diagonal as positive rates: 3 stands for an entry of -3")
    return [-rational(rate) for rate in exact]
