"""What a stored design claims, derived again from its filter and its graph before a check relies on it."""

from __future__ import annotations

import math
from dataclasses import replace

from posreal.base.errors import CheckError, NotFoundError

from .bound import Certified, certify
from .design import Design
from .graph import Op
from .ideal import QUICK_SAMPLES_OF_A_SETTING, Target
from .ports import bits_for
from .request import GREATEST_MAX_ERROR, LEAST_MAX_ERROR
from .response import Uncertified
from .specification import Specification
from .tuning import output_reach

# A stored bound may be this part above the one that is derived, and two steps of its last place.
MOST_EXCESS = 0.01
LAST_PLACES = 2e-4


def check_claims(design: Design) -> None:
    """Raises CheckError unless the error bound, the states' ranges and the output's width all follow."""
    if not (design.horizon or design.system.stable):
        raise _refusal("its filter is not stable")
    spec = _specification(design)
    try:
        certified = certify(design.graph, spec)
    except (NotFoundError, Uncertified) as fault:
        raise _refusal(f"its error bound cannot be certified: {str(fault) or 'its core is not stable'}") from None
    stored, derived = design.error_bound, certified.bound
    if not stored >= derived - LAST_PLACES:
        raise _refusal(f"it states an error bound of {stored:g} LSB, and only {derived:g} can be certified")
    if not (_agree(stored, derived) or _is_a_rough_bound(design, spec)):
        raise _refusal(f"it states an error bound of {stored:g} LSB, where its filter and its core give {derived:g}")
    _check_widths(design, certified, spec)


def _agree(stored: float, derived: float) -> bool:
    return derived - LAST_PLACES <= stored <= derived * (1 + MOST_EXCESS) + LAST_PLACES


def _is_a_rough_bound(design: Design, spec: Specification) -> bool:
    """Under a --max-error far above the bound, the build looked less closely. The design does not record that limit."""
    limit = spec.limit
    while limit < GREATEST_MAX_ERROR:
        limit *= 2
        try:
            rough = certify(design.graph, replace(spec, limit=limit)).bound
        except Uncertified:
            return False
        if _agree(design.error_bound, rough) or rough > design.error_bound:
            return abs(design.error_bound - rough) <= MOST_EXCESS * rough + LAST_PLACES
    return False


def _specification(design: Design) -> Specification:
    beats, result = design.beats, design.beats.result
    quick_samples = QUICK_SAMPLES_OF_A_SETTING if design.tunable else None
    ideal = Target(design.system, max(design.input.bits, result.bits), design.horizon, beats.lift, quick_samples)
    return Specification(
        system=design.system,
        ideal=ideal,
        input=beats.input,
        split=any(node.op is Op.NEGATIVE for node in design.graph.nodes),
        signed=result.signed,
        lsb=result.lsb,
        limit=max(LEAST_MAX_ERROR, min(design.error_bound, GREATEST_MAX_ERROR)),  # it only says how closely to look
        horizon=design.horizon,
        output_bits=None,
        signed_state=design.graph.signed,
    )


def _check_widths(design: Design, certified: Certified, spec: Specification) -> None:
    """`Design` itself checks ranges that are inductive. The others rest on analysis."""
    graph, result = design.graph, design.beats.result
    if graph.signed or design.horizon:
        for state in graph.states:
            stored, derived = graph.nodes[state], certified.graph.nodes[state]
            needs_a_sign = derived.low < 0 <= stored.low
            if needs_a_sign or bits_for(derived.low, derived.high, stored.low < 0) > stored.bits:
                raise _refusal(f"its state {stored.name} is too narrow for the range that can be certified")

    if design.tunable:
        low, high = output_reach(graph, design.input)
    else:
        least, greatest = spec.ideal.span(design.input.low, design.input.high)
        bound = min(design.error_bound, certified.bound)
        low, high = math.ceil(least / result.lsb - bound), math.floor(greatest / result.lsb + bound)
    # That an unsigned result is not negative is a part of the certificate.
    if high > result.high or (result.signed and low < result.low):
        raise _refusal(f"its results run from {low:,} to {high:,}, which {result} cannot hold")


def _refusal(cause: str) -> CheckError:
    return CheckError(f"design.json does not hold up: {cause}. Build the core again")
