"""How far the input and each truncation can move a graph's outputs, by whichever route is quicker."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from posreal.base.arrays import Floats
from posreal.base.tolerances import EPSILON

from .feeds import Feeds
from .linear import Linear
from .response import respond, settle
from .signed_response import respond_signed
from .slow import Core, Origin, SignedSums, state_sums
from .specification import Specification


@dataclass(frozen=True)
class Gains:
    """The sources of error are the states, and then the feeds' truncated nodes."""

    least: Floats  # [output]: the least error that any input causes if nothing is truncated
    greatest: Floats
    above: Floats  # [output][source]: the sum of the positive samples of the response to an error in that source
    below: Floats  # the same for the negative samples, as a magnitude
    # Only of a signed graph: the same for the states, as [state][feed, and then state], and what that leaves out.
    states: SignedSums | None = None
    state_slack: Floats | float = 0.0


@dataclass(frozen=True)
class Dynamics:
    """All that `gains_of` depends on. Graphs that differ only in their outputs' constants compare equal."""

    key: tuple[object, ...]
    feeds: Feeds
    signed: bool
    linear: Linear = field(compare=False)
    highs: Floats = field(compare=False)  # of the feeds
    spread: Floats = field(compare=False)  # of each source's error

    @classmethod
    def of(cls, linear: Linear, feeds: Feeds, highs: Floats, spread: Floats, *, signed: bool) -> Dynamics:
        key = (linear.exact_weights(), highs.tobytes(), spread.tobytes())
        return cls(key, feeds, signed, linear, highs, spread)

    @property
    def sizes(self) -> Floats:
        """Of what enters each column of `Linear.exact_space`."""
        return np.concatenate([self.highs, self.spread[: self.linear.order]])


# An optimizer asks for a graph's error, centres it with a constant, and then has it certified.
@lru_cache(maxsize=1)
def gains_of(dynamics: Dynamics, spec: Specification) -> Gains:
    if spec.ideal.takes_strides(dynamics.linear.feedback):
        return _gains_in_strides(dynamics, spec)
    if dynamics.signed:
        return _signed_gains_by_samples(dynamics, spec)
    return _gains_by_samples(dynamics, spec)


def _gains_in_strides(dynamics: Dynamics, spec: Specification) -> Gains:
    linear = dynamics.linear
    feeds = dynamics.feeds
    order = linear.order
    rails = len(spec.highs)
    # Either is quick to refuse an unstable graph.
    own_sums = None
    if dynamics.signed:
        own_sums = state_sums(linear.exact_space(), dynamics.sizes)
    else:
        settle(linear.decay, np.zeros(order))

    drives = [
        {feed: row[origin] for feed, row in enumerate(feeds.polynomials) if row[origin]}
        for origin in range(feeds.origins)
    ]
    truncations = zip(drives[rails:], dynamics.spread[order:].tolist(), strict=True)
    origins = spec.rail_origins(drives[:rails]) + [Origin(drive, spread) for drive, spread in truncations]
    core = Core(linear.exact_core(feeds.block), spec.lsb, dynamics.spread[:order])
    errors, states = spec.ideal.slow.errors(core, origins, spec.floor)

    # An output that reads an updated state sees that state's error in the same sample.
    at_once = (linear.new[order:] @ linear.state_space().onward).toarray()
    above = np.hstack([states.above + np.maximum(at_once, 0), errors.above[:, rails:]])
    below = np.hstack([states.below - np.minimum(at_once, 0), errors.below[:, rails:]])
    least, greatest = spec.summed_deviation(SignedSums(errors.above[:, :rails], errors.below[:, :rails]))
    return Gains(least, greatest, above, below, own_sums)


def _gains_by_samples(dynamics: Dynamics, spec: Specification) -> Gains:
    linear = dynamics.linear
    order = linear.order
    A, B, C, D, onward, links = linear.state_space()
    response = respond(A, B, C, D, B @ dynamics.highs + dynamics.spread[:order], spec.floor, spec.horizon)

    # An output that reads an updated state sees that state's error in the same sample.
    at_once = (linear.new[order:] @ onward).toarray()
    above = response.above + np.maximum(at_once, 0)
    below = response.below - np.minimum(at_once, 0)

    # Forming C and D rounded each entry, once for each link, by a part of the rails that it is the difference of.
    taps = (abs(linear.old) + abs(linear.new))[order:]
    rails = taps @ (onward @ response.peaks) + abs(D) @ dynamics.highs
    slack = (1 + links) * (response.slack + 2 * EPSILON * rails)

    return _through_feeds(dynamics, spec, response.impulse, SignedSums(above, below), slack)


def _signed_gains_by_samples(dynamics: Dynamics, spec: Specification) -> Gains:
    feeds = len(dynamics.highs)
    response = respond_signed(dynamics.linear.exact_space(), dynamics.sizes, feeds, spec.floor)
    from_states = SignedSums(response.outputs.above[:, feeds:], response.outputs.below[:, feeds:])
    gains = _through_feeds(dynamics, spec, response.impulse, from_states, response.output_slack)
    return replace(gains, states=response.states, state_slack=response.state_slack)


def _through_feeds(
    dynamics: Dynamics, spec: Specification, from_feeds: Floats, from_states: SignedSums, slack: Floats
) -> Gains:
    """Carry the response [block][output][feed] back to the input, and to the truncations ahead of the feeds."""
    order = dynamics.linear.order
    above, below = from_states
    impulse, rounding = dynamics.feeds.followed_by(from_feeds)
    slack = slack + rounding @ np.r_[spec.highs, dynamics.spread[order:]]
    from_inputs, from_truncations = np.split(impulse, [len(spec.highs)], axis=2)
    above = np.hstack([above, np.maximum(from_truncations, 0).sum(axis=0)])
    below = np.hstack([below, -np.minimum(from_truncations, 0).sum(axis=0)])
    least, greatest = spec.deviation(from_inputs)
    return Gains(least - slack, greatest + slack, above, below)
