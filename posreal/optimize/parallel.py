"""The search for the widths of a core that takes one sample a clock."""

from __future__ import annotations

import math

from posreal.base.tolerances import TINY
from posreal.datapath.bound import Certified
from posreal.datapath.request import Request
from posreal.datapath.response import Uncertified
from posreal.datapath.specification import Specification

from .centring import centre_and_certify
from .front import Front
from .parallel_writer import ParallelWriter
from .rounding import Rounded
from .stages import Stages, choose_stages
from .terms import Term, share_sums, terms_of
from .widths import last_bits

ATTEMPTS = 6
# The search ends once it has this many graphs, or once truncation takes this part of the room that it has.
ENOUGH_GRAPHS = 2
WELL_SPENT = 0.93
# Each attempt aims at this part of the room, so as to land just inside it.
AIM = 0.99
# What the budget is multiplied by when it gives widths that have failed already, and when it gives an unstable graph.
SHRINK_IF_REPEATED = 0.9
SHRINK_IF_UNSTABLE = 0.25


def parallel_graphs(rounded: Rounded, spec: Specification, front: Front, request: Request) -> list[Certified]:
    """Graphs within the limit. The widths rest on an estimate, which each certified bound corrects for the next.

    `spec` is that of the tail, which `rounded` realizes.
    """
    plan = rounded.plan
    measured = rounded.measured
    # What truncation may add to the certified bound.
    room = spec.budget - measured.worst_error

    terms = terms_of(plan, request.arithmetic)
    stages = choose_stages(plan, terms, front.stages, request.channels, has_front=bool(front.steps))
    if request.arithmetic != "multiply":
        terms = _with_shared_sums(terms, stages, rounded, spec, room)

    found: list[Certified] = []
    tried: list[list[int]] = []
    budget = room  # what truncation may add by the estimate
    for _ in range(ATTEMPTS):
        last = last_bits(plan, terms, measured, budget)
        if last in tried:
            if found:
                break
            budget *= SHRINK_IF_REPEATED
            continue
        tried.append(last)

        writer = ParallelWriter(plan, measured, spec, front, terms, stages, last)
        try:
            result = centre_and_certify(writer.graph, front.spec)
        except Uncertified:
            budget *= SHRINK_IF_UNSTABLE
            continue
        if result.bound <= front.spec.limit:
            found.append(result)

        # Counting at least half the room as spent keeps the budget from more than doubling.
        spent = max(result.bound - (front.spec.limit - room), room / 2)
        is_well_spent = spent > WELL_SPENT * room
        if len(found) >= ENOUGH_GRAPHS or (found and is_well_spent):
            break
        budget *= AIM * room / spent
    return found


def _with_shared_sums(
    terms: list[Term], stages: Stages, rounded: Rounded, spec: Specification, budget: float
) -> list[Term]:
    """What a shared sum saves is judged by the widths that the terms would have without any."""
    plan = rounded.plan
    peaks = rounded.measured.peaks
    last = last_bits(plan, terms, rounded.measured, budget)
    widths = [math.log2(peaks[term.source.column] + TINY) + term.exponent - last[term.row] for term in terms]
    ready = [stages.ready(term.source) for term in terms]
    rails_from = plan.order if spec.signed else plan.shape[0]
    return share_sums(terms, widths, ready, 0 if spec.signed_state else rails_from)
